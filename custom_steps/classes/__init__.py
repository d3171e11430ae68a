"""Steps for latent classes."""

from ._latent_class_steps import SMALL_SLAB, LatentClassStep, SplitMergeClassStep

__all__ = ["SMALL_SLAB", "LatentClassStep", "SplitMergeClassStep"]
