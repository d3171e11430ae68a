"""Bayesian models for arrays, tables and networks, with fast step methods for PyMC."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pymc_multiway import custom_steps, datasets, distributions, models
    from pymc_multiway._anova_plots import plot_interaction, plot_level_correlations
    from pymc_multiway._array_estimators import array_mle, takemura, umree
    from pymc_multiway._array_plots import plot_imputed, plot_mode_correlation
    from pymc_multiway._attribute_prediction import predict_attributes
    from pymc_multiway._cell_means import anova_effects, cell_means, contrast
    from pymc_multiway._checks import predictive_checks
    from pymc_multiway._class_prediction import multiple_imputations, predict_variable
    from pymc_multiway._classical_anova import least_squares_anova, pillai_table
    from pymc_multiway._contingency_plots import plot_cramers_v, plot_induced_prior
    from pymc_multiway._correlations import level_correlation
    from pymc_multiway._cramers_v import cramers_v, strongest_pairs
    from pymc_multiway._cross_validation import cross_validate
    from pymc_multiway._dependence_test import dependence_test
    from pymc_multiway._fitted import fitted, impute, prediction_interval
    from pymc_multiway._jobs import run_jobs, simulation_study
    from pymc_multiway._marginal_tables import (
        class_probabilities,
        induced_prior,
        loglinear,
        marginal_table,
    )
    from pymc_multiway._multilinear_plots import (
        plot_coefficients,
        plot_factors,
        plot_rank_study,
        plot_shrinkage,
    )
    from pymc_multiway._network_factors import identified_form, network_factors, scree
    from pymc_multiway._network_plots import (
        plot_additive_effects,
        plot_latent_factors,
        plot_network_checks,
        plot_scree,
    )
    from pymc_multiway._network_statistics import network_statistics
    from pymc_multiway._parafac import least_squares_parafac, point_estimate
    from pymc_multiway._predictive import network_checks
    from pymc_multiway._rank_comparison import compare_ranks, information_criteria
    from pymc_multiway._report import report
    from pymc_multiway._sample import sample, steps
    from pymc_multiway._saved_fit import load, save
    from pymc_multiway._separable_covariance import (
        SeparableCovariance,
        multiway_stein_loss,
        stein_loss,
    )
    from pymc_multiway._separable_mle import select_ranks, separable_factor_mle
    from pymc_multiway._summary import summary
    from pymc_multiway._tie_prediction import predict_ties, simulate_networks
    from pymc_multiway._variational import variational

__version__ = version("pymc-multiway")
__all__ = [
    "SeparableCovariance",
    "anova_effects",
    "array_mle",
    "cell_means",
    "class_probabilities",
    "compare_ranks",
    "contrast",
    "cramers_v",
    "cross_validate",
    "custom_steps",
    "datasets",
    "dependence_test",
    "distributions",
    "fitted",
    "identified_form",
    "impute",
    "induced_prior",
    "information_criteria",
    "least_squares_anova",
    "least_squares_parafac",
    "level_correlation",
    "load",
    "loglinear",
    "marginal_table",
    "models",
    "multiple_imputations",
    "multiway_stein_loss",
    "network_checks",
    "network_factors",
    "network_statistics",
    "pillai_table",
    "plot_additive_effects",
    "plot_coefficients",
    "plot_cramers_v",
    "plot_factors",
    "plot_imputed",
    "plot_induced_prior",
    "plot_interaction",
    "plot_latent_factors",
    "plot_level_correlations",
    "plot_mode_correlation",
    "plot_network_checks",
    "plot_rank_study",
    "plot_scree",
    "plot_shrinkage",
    "point_estimate",
    "predict_attributes",
    "predict_ties",
    "predict_variable",
    "prediction_interval",
    "predictive_checks",
    "report",
    "run_jobs",
    "sample",
    "save",
    "scree",
    "select_ranks",
    "separable_factor_mle",
    "simulate_networks",
    "simulation_study",
    "stein_loss",
    "steps",
    "strongest_pairs",
    "summary",
    "takemura",
    "umree",
    "variational",
]

# PyMC takes seconds to import, so each name loads on first use and `multiway --help` needs none.
_FUNCTIONS = {
    "SeparableCovariance": "_separable_covariance",
    "anova_effects": "_cell_means",
    "array_mle": "_array_estimators",
    "cell_means": "_cell_means",
    "class_probabilities": "_marginal_tables",
    "compare_ranks": "_rank_comparison",
    "contrast": "_cell_means",
    "cramers_v": "_cramers_v",
    "cross_validate": "_cross_validation",
    "dependence_test": "_dependence_test",
    "fitted": "_fitted",
    "identified_form": "_network_factors",
    "impute": "_fitted",
    "induced_prior": "_marginal_tables",
    "information_criteria": "_rank_comparison",
    "least_squares_anova": "_classical_anova",
    "least_squares_parafac": "_parafac",
    "level_correlation": "_correlations",
    "load": "_saved_fit",
    "loglinear": "_marginal_tables",
    "marginal_table": "_marginal_tables",
    "multiple_imputations": "_class_prediction",
    "multiway_stein_loss": "_separable_covariance",
    "network_checks": "_predictive",
    "network_factors": "_network_factors",
    "network_statistics": "_network_statistics",
    "pillai_table": "_classical_anova",
    "plot_additive_effects": "_network_plots",
    "plot_coefficients": "_multilinear_plots",
    "plot_cramers_v": "_contingency_plots",
    "plot_factors": "_multilinear_plots",
    "plot_imputed": "_array_plots",
    "plot_induced_prior": "_contingency_plots",
    "plot_interaction": "_anova_plots",
    "plot_latent_factors": "_network_plots",
    "plot_level_correlations": "_anova_plots",
    "plot_mode_correlation": "_array_plots",
    "plot_network_checks": "_network_plots",
    "plot_rank_study": "_multilinear_plots",
    "plot_scree": "_network_plots",
    "plot_shrinkage": "_multilinear_plots",
    "point_estimate": "_parafac",
    "predict_attributes": "_attribute_prediction",
    "predict_ties": "_tie_prediction",
    "predict_variable": "_class_prediction",
    "prediction_interval": "_fitted",
    "predictive_checks": "_checks",
    "report": "_report",
    "run_jobs": "_jobs",
    "sample": "_sample",
    "save": "_saved_fit",
    "scree": "_network_factors",
    "select_ranks": "_separable_mle",
    "separable_factor_mle": "_separable_mle",
    "simulate_networks": "_tie_prediction",
    "simulation_study": "_jobs",
    "stein_loss": "_separable_covariance",
    "steps": "_sample",
    "strongest_pairs": "_cramers_v",
    "summary": "_summary",
    "takemura": "_array_estimators",
    "umree": "_array_estimators",
    "variational": "_variational",
}


def __getattr__(name: str) -> Any:
    if name in _FUNCTIONS:
        return getattr(import_module(f"{__name__}.{_FUNCTIONS[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
