"""The relatives of the Wishart distribution."""

from ._inverse_wishart import InverseWishart, InverseWishartRV, LogCholesky
from ._mirror_wishart import MirrorWishart

__all__ = ["InverseWishart", "InverseWishartRV", "LogCholesky", "MirrorWishart"]
