"""Mixtures of product multinomials."""

from ._latent_class import (
    Categories,
    LogRatios,
    ProductDirichlet,
    ProductDirichletRV,
    ProductMultinomial,
    ProductMultinomialRV,
    spike_and_slab,
    stick_breaking,
)

__all__ = [
    "Categories",
    "LogRatios",
    "ProductDirichlet",
    "ProductDirichletRV",
    "ProductMultinomial",
    "ProductMultinomialRV",
    "spike_and_slab",
    "stick_breaking",
]
