"""Labels do not collide, and only ordered levels are joined."""

import io
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from given_draws import fit_with

import pymc_multiway as pmw
from pymc_multiway.workflow.plotting import is_ordered, label_axis, label_points


def collisions(texts):
    texts[0].figure.canvas.draw()
    boxes = [text.get_window_extent() for text in texts if text.get_visible()]
    return sum(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_crowded_labels_make_room_at_any_size(rng):
    x, y = np.repeat(rng.standard_normal((2, 8)), 4, axis=1)
    figure, ax = plt.subplots(layout="constrained")
    ax.scatter(x, y)
    texts = label_points(ax, x, y, [f"node {k}" for k in range(32)])
    assert collisions(texts) == 0
    assert all(text.get_visible() for text in texts)
    figure.set_size_inches(2, 2)
    assert collisions(texts) == 0
    assert 0 < sum(text.get_visible() for text in texts) < 32
    figure.savefig(io.BytesIO(), format="svg")


def test_of_many_points_only_those_that_stand_out_are_named(rng):
    x, y = rng.standard_normal((2, 3000))
    x[7] = 12
    y[8] = np.nan
    ax = plt.subplots()[1]
    ax.scatter(x, y)
    texts = label_points(ax, x, y, [f"${k}$" for k in range(3000)])
    assert collisions(texts) == 0
    assert len(texts) == 30
    assert r"\$7\$" in [text.get_text() for text in texts if text.get_visible()]
    with pytest.raises(ValueError, match="2 labels for 3000 points"):
        label_points(ax, x, y, "ab")


@pytest.mark.parametrize("rotation", [0, 90])
def test_ticks_thin_out_on_a_narrow_axis(rotation):
    ax = plt.subplots(figsize=(2.5, 2))[1]
    label_axis(ax.xaxis, [f"level {k}" for k in range(40)], rotation=rotation)
    assert collisions(ax.get_xticklabels()) == 0


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([1950, 1960, 1980], True),
        ([3, 1, 2], False),
        (pd.date_range("2020", periods=3), True),
        (["<1", "1-4", "5+"], True),
        (["high", "medium", "low"], True),
        (["high", "low", "medium"], False),
        (["Chile", "Kenya", "Peru"], False),
        (pd.Categorical(["cub", "adult"], ["cub", "adult"], ordered=True), True),
    ],
)
def test_which_levels_have_an_order(levels, expected):
    assert is_ordered(levels) is expected


def is_joined(ax):
    return any(line.get_linestyle() != "None" for line in ax.lines)


def test_a_tables_plots_join_only_ordered_levels(rng):
    cells = itertools.product(["Chile", "Kenya", "Peru"], ["0-9", "10-19", "20+"], range(2))
    frame = pd.DataFrame(cells, columns=["country", "age", "row"]).assign(y=rng.normal(size=18))
    idata = fit_with(pmw.models.array_anova(frame, "y", ["country", "age"]), 4)
    assert is_joined(pmw.plot_interaction(idata, "age", "country")[0, 0])
    assert not is_joined(pmw.plot_interaction(idata, "country", "age")[0, 0])
    assert is_joined(pmw.plot_interaction(idata, "country", ordered=True)[0, 0])
    assert list(map(is_joined, pmw.plot_level_correlations(idata)[0])) == [False, True]


def test_an_arrays_curve_joins_only_ordered_levels(rng):
    coords = {"country": ["Chile", "Kenya", "Peru"], "year": [2001, 2002, 2003]}
    Y = xr.DataArray(rng.standard_normal((3, 3)), coords)
    Y[0, 0] = np.nan
    idata = fit_with(pmw.models.separable_factor(Y, {"year": "ar1"}), 4)
    assert is_joined(pmw.plot_imputed(idata, {"country": "Chile"}))
    assert not is_joined(pmw.plot_imputed(idata, {"year": 2001}))


@pytest.mark.slow
def test_a_networks_factors_and_effects_have_readable_labels(rng):
    names = [f"a long name {k}" for k in range(80)]
    Y = pd.DataFrame(rng.standard_normal((80, 80)), names, names)
    idata = fit_with(pmw.models.ame(Y, rank=1), 4)
    for ax in [*pmw.plot_latent_factors(idata), *pmw.plot_additive_effects(idata)]:
        assert collisions(list(ax.texts)) == 0
        assert sum(text.get_visible() for text in ax.texts) >= 10
