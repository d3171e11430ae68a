"""The speed jobs: a module for each measurement, and the parts of the page that they make.

To run one alone, with flags of its own, use `python -m speed.ame_speed` in the folder above. It
then exits with an error if it misses a target.
"""

# Fits that are measured from start to end, each with its description on the page.
WHOLE_JOBS = {
    "demo_time": "`multiway demo`, with empty caches and then warm ones",
    "ame_memory": "binary network of 1,000 nodes, rank 2, 1,000 draws",
    "mortality_holdout": "40 x 9 x 2 x 22 with a quarter missing, ranks (9, 4, 2, 10), 500 draws",
    "multilinear_memory": "200 x 200 x 50, rank 5, 1,000 draws",
    "multilinear_listed": "a million cells of 5,000 x 2,000 x 50, rank 10, with no settings",
    "cold_war": "ordered probit, rank 2, 6,000 sweeps",
    "anova_memory": "30 x 20 x 10 x 5, a million rows, 1,000 draws",
    "parafac_scaling": "1,000 variables with 1,000 and 10,000 rows; then 200 rows with 1,000 and "
    "10,000 variables",
}
# A module with its arguments, by the name of the part. The targets are listed in this order.
PARTS = {
    "real_data": "real_data",
    "lazega": "ame_speed",
    "nodes_200": "ame_speed --nodes 200",
    "nodes_500": "ame_speed --nodes 500",
    "sweep_cost": "ame_scale sweep",
    "nodes_5000": "ame_scale memory",
    "nodes_1000": "ame_scale ess",
    "two_chains": "two_chains",
    "families": "ame_families_speed",
    "counts_and_waves": "counts_and_waves.ess",
    "multilinear_holes": "multilinear_speed --holes",
    "tensr": "array_normal_speed",
    "numpy_gibbs": "parafac_speed",
    "nuts": "nuts_speed",
    "first_draw": "first_draw",
    "scaling": "scaling",
}
# The parts that `--all` adds.
EXTRA_PARTS = {
    "anova_steps": "anova_speed --no-peer",
    "anova_crossover": "anova_crossover",
    "edits": "edits",
    "predictions": "counts_and_waves.predictions",
    **{name: name for name in WHOLE_JOBS},
    "multilinear_listed": "multilinear_memory --listed",
}
