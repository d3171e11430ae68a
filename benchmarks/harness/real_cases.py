"""Models of real data, each as a user would first write it. They run on release 0.1.0 too.

Three tables come from R's packages datasets and MASS. They are read from the folder that
PYMC_MULTIWAY_TABLES names, and downloaded by statsmodels without it.
"""

import os
from collections.abc import Callable
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pymc as pm
from statsmodels import datasets as statsmodels_data
from tensorly.datasets import load_covid19_serology

import pymc_multiway as pmw

CASES: dict[str, Callable[[], pm.Model]] = {}


def _case(build: Callable[[], pm.Model]) -> Callable[[], pm.Model]:
    CASES[build.__name__] = build
    return build


def _r_table(file: str, name: str, package: str = "datasets") -> pd.DataFrame:
    if folder := os.environ.get("PYMC_MULTIWAY_TABLES"):
        return pd.read_csv(Path(folder, file))
    return statsmodels_data.get_rdataset(name, package, cache=True).data


@_case
def karate() -> pm.Model:
    """`ame`, undirected, binary, rank 2"""
    return pmw.models.ame(nx.karate_club_graph(), family="binary", rank=2)


@_case
def southern_women() -> pm.Model:
    """`ame`, bipartite, binary, rank 1"""
    attendance = nx.davis_southern_women_graph()
    return pmw.models.ame(attendance, family="binary", rank=1, structure="bipartite")


@_case
def highschool() -> pm.Model:
    """`ame`, directed, binary, rank 2"""
    friendship = pmw.datasets.highschool()["friendship"]
    earlier, later = (friendship.sel(year=year) for year in (1957, 1958))
    return pmw.models.ame(later, family="binary", rank=2, dyad={"before": earlier})


@_case
def addhealth() -> pm.Model:
    """`ame`, fixed ranks, rank 1"""
    nominations = pmw.datasets.addhealth()["friendship"]
    return pmw.models.ame(nominations, family="fixed_rank", rank=1)


@_case
def sheep() -> pm.Model:
    """`ame_attributes`, ordinal, rank 1"""
    flock = pmw.datasets.sheep()
    return pmw.models.ame_attributes(flock["dominance"], flock[["age"]], family="ordinal", rank=1)


@_case
def dutch_college() -> pm.Model:
    """`longitudinal_probit`, rank 2"""
    students = pmw.datasets.dutch_college()
    ratings = np.moveaxis(students["friendship"].values[[2, 4, 6]], 0, -1)
    mutual = np.clip(np.minimum(ratings, np.swapaxes(ratings, 0, 1)), 0, 3)
    traits = {name: students[name].values for name in ("male", "smoker", "program")}
    alike = {name: np.equal.outer(x, x).astype(float) for name, x in traits.items()}
    return pmw.models.longitudinal_probit(mutual, alike, rank=2)


@_case
def grunfeld_last_year() -> pm.Model:
    """`separable_factor`, AR(1) years, the last one hidden"""
    firms = statsmodels_data.grunfeld.load_pandas().data
    panel = np.log(firms.set_index(["firm", "year"])).to_xarray().to_dataarray("measure")
    known = panel.where(panel["year"] < panel["year"].max())
    covariances = {"measure": "unstructured", "firm": 1, "year": "ar1"}
    return pmw.models.separable_factor(known, covariances, mean="measure * (firm + year)")


@_case
def serology() -> pm.Model:
    """`multilinear`, rank 4"""
    every_fourth_sample = load_covid19_serology().tensor[::4]
    return pmw.models.multilinear(every_fourth_sample, rank=4)


@_case
def quine() -> pm.Model:
    """`multiway_means`, four factors"""
    pupils = _r_table("quine.csv", "quine", "MASS")
    pupils["y"] = np.log(pupils["Days"] + 2.5)
    return pmw.models.multiway_means(pupils, "y", ["Eth", "Sex", "Age", "Lrn"])


@_case
def warpbreaks() -> pm.Model:
    """`array_anova`, two factors"""
    looms = _r_table("warpbreaks.csv", "warpbreaks")
    return pmw.models.array_anova(looms, formula="breaks ~ wool * tension")


@_case
def titanic() -> pm.Model:
    """`sparse_parafac`, 2,201 rows"""
    cells = _r_table("titanic_counts.csv", "Titanic")
    people = cells.drop(columns="Freq").take(np.repeat(range(len(cells)), cells["Freq"]))
    return pmw.models.sparse_parafac(people.reset_index(drop=True))


@_case
def splice() -> pm.Model:
    """`sparse_parafac`, 400 rows, 30 classes"""
    sequences = pmw.datasets.splice().sample(400, random_state=1)
    return pmw.models.sparse_parafac(sequences, classes=30)
