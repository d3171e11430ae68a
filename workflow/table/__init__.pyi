from ._cell_means import anova_effects as anova_effects
from ._cell_means import cell_means as cell_means
from ._cell_means import contrast as contrast
from ._classical_anova import least_squares_anova as least_squares_anova
from ._classical_anova import pillai_table as pillai_table
from ._plots import plot_interaction as plot_interaction
from ._plots import plot_level_correlations as plot_level_correlations
from ._plots import plot_shrinkage as plot_shrinkage
