"""Gerard and Hoff (2015): the risks of estimators of a separable covariance."""

import numpy as np
import pandas as pd

import pymc_multiway as pmw

from .study import Study, Tables
from .tables import by, mean, number, ratio


def losses(random_seed: int, shape: str, draws: int, rotations: int) -> dict[str, float]:
    rng = np.random.default_rng(random_seed)
    sizes = list(map(int, shape.split("x")))
    X = rng.standard_normal(sizes)
    truth = pmw.SeparableCovariance(1, list(map(np.eye, sizes)))
    estimates = {
        "MLE": pmw.array_mle(X),
        "UMREE": pmw.umree(X, draws, random_seed=rng),
        "Takemura": pmw.takemura(X, draws, rotations=rotations, random_seed=rng),
    }
    return {name: pmw.multiway_stein_loss(own, truth) for name, own in estimates.items()}


def risk_tables(results: pd.DataFrame) -> Tables:
    def cells(own: pd.DataFrame) -> dict[str, str]:
        return {
            "risk of the MLE": mean(own["MLE"]),
            "UMREE over MLE": ratio(own["UMREE"], own["MLE"]),
            "sd of one array's ratio": number((own["UMREE"] / own["MLE"]).std()),
            "Takemura over MLE": ratio(own["Takemura"], own["MLE"]),
            "Takemura over UMREE": ratio(own["Takemura"], own["UMREE"]),
        }

    return {"figure_1": by(results, "shape", cells)}


STUDIES = [
    Study(
        "risks",
        losses,
        risk_tables,
        default={
            "replicates": 12,
            "shape": ["4x4x4", "4x4x12", "12x12x4"],
            "draws": 1000,
            "rotations": 3,
        },
        quick={"replicates": 2, "shape": ["4x4x4"], "draws": 200},
        paper={"replicates": 100, "shape": ["4x4x4", "4x4x8", "4x4x12", "8x8x4", "12x12x4"]},
    )
]
