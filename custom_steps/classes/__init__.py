"""Steps for latent classes."""

from ._latent_class_steps import SMALL_SLAB, LatentClassStep
from ._split_merge_step import SplitMergeClassStep

__all__ = ["SMALL_SLAB", "LatentClassStep", "SplitMergeClassStep"]
