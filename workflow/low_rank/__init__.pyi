from ._parafac import least_squares_parafac as least_squares_parafac
from ._parafac import point_estimate as point_estimate
from ._plots import plot_factors as plot_factors
from ._plots import plot_rank_study as plot_rank_study
