"""Gerard and Hoff (2015): the risks of estimators of a separable covariance."""

import numpy as np
import pandas as pd

import pymc_multiway as pmw

from .study import Study, Tables
from .tables import by, mean, number, ratio


def losses(random_seed: int, shape: str, draws: int, rotations: int) -> dict[str, float]:
    """Each estimator's multiway Stein loss, on one array whose true covariance is the identity."""
    rng = np.random.default_rng(random_seed)
    sizes = list(map(int, shape.split("x")))
    X = rng.standard_normal(sizes)
    truth = pmw.SeparableCovariance(1, list(map(np.eye, sizes)))
    estimates = {
        "MLE": pmw.array_mle(X),
        "UMREE": pmw.umree(X, draws, random_seed=rng),
        "Takemura": pmw.takemura(X, draws, rotations=rotations, random_seed=rng),
    }
    return {name: pmw.multiway_stein_loss(estimate, truth) for name, estimate in estimates.items()}


def risk_tables(results: pd.DataFrame) -> Tables:
    def cells(group: pd.DataFrame) -> dict[str, str]:
        return {
            "risk of the MLE": mean(group["MLE"]),
            "UMREE over MLE": ratio(group["UMREE"], group["MLE"]),
            "sd of one array's ratio": number((group["UMREE"] / group["MLE"]).std()),
            "Takemura over MLE": ratio(group["Takemura"], group["MLE"]),
            "Takemura over UMREE": ratio(group["Takemura"], group["UMREE"]),
        }

    return {"figure_1": by(results, "shape", cells)}


STUDIES = [
    Study(
        "risks",
        losses,
        risk_tables,
        default={
            "replicates": 100,
            "shape": ["4x4x4", "4x4x8", "4x4x12", "8x8x4", "12x12x4"],
            "draws": 1000,
            "rotations": 3,
        },
        quick={"replicates": 2, "shape": ["4x4x4"], "draws": 200},
        paper={},
    )
]
