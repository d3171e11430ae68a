from ._axes import is_ordered as is_ordered
from ._axes import label_axis as label_axis
from ._axes import literal as literal
from ._coefficients import plot_coefficients as plot_coefficients
from ._figures import draw_checks as draw_checks
from ._figures import predictive_figure as predictive_figure
from ._figures import trace_and_rank_figure as trace_and_rank_figure
from ._point_labels import label_points as label_points
