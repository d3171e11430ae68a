from ._ordered_outcome import OrderedOutcome as OrderedOutcome
from ._outcome import LowRankOutcome as LowRankOutcome
from ._parafac import least_squares_parafac as least_squares_parafac
from ._parafac import point_estimate as point_estimate
from ._plots import plot_factors as plot_factors
from ._plots import plot_rank_study as plot_rank_study
from ._record import add_product as add_product
from ._results import factor_results as factor_results
