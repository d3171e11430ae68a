"""Dense twins of the structured calculations."""

from functools import reduce

import numpy as np


def dyadic_covariance(nodes, rho, sigma2):
    """Of a network's errors, flattened by row. The diagonal has variance sigma2 (1 + rho)."""
    reverse = np.arange(nodes**2).reshape(nodes, nodes).T.ravel()
    return sigma2 * (np.eye(nodes**2) + rho * np.eye(nodes**2)[reverse])


def random_covariance(rng, order):
    root = rng.standard_normal((order, order + 2))
    return root @ root.T / order


def affine_moments(function, size):
    """The mean and covariance of an affine function of `size` standard normals."""
    mean = function(np.zeros(size))
    root = np.array([function(unit) - mean for unit in np.eye(size)])
    return mean, root.T @ root


def kronecker(matrices):
    """For an array flattened in NumPy's order."""
    return reduce(np.kron, matrices)
