"""The keys under which a table's record keeps the expressions of its likelihood."""

CELL_MEANS = "cell_means"
ERROR_COVARIANCE = "error_covariance"
# The attribute that says why new data cannot be drawn.
REFUSAL = "no_replicates"
