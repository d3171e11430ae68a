"""What differs between PyMC 5 and PyMC 6, and what we know of pm.sample beyond its manual."""

import os
import warnings
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from ._dimensions import with_own_names
from ._types import Fit

_PYMC_6 = int(pm.__version__.split(".")[0]) >= 6


def is_fit(result: Any) -> bool:
    return isinstance(result, xr.DataTree) or type(result).__name__ == "InferenceData"


def group(idata: Fit, name: str) -> xr.Dataset | None:
    if not is_fit(idata):
        raise ValueError(
            f"`idata` must be what pmw.sample or pm.sample returns, not a {type(idata).__name__}."
        )
    if isinstance(idata, xr.DataTree):
        return idata[name].to_dataset() if name in idata.children else None
    return idata[name] if name in idata.groups() else None


def has_posterior(result: Any) -> bool:
    return is_fit(result) and group(result, "posterior") is not None


def groups(idata: Fit) -> dict[str, xr.Dataset]:
    posterior(idata)
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def posterior(idata: Fit) -> xr.Dataset:
    draws = group(idata, "posterior")
    if draws is None:
        raise ValueError("`idata` has no posterior group. Pass the result of pmw.sample.")
    return with_own_names(draws)


def add_group(idata: Fit, name: str, dataset: xr.Dataset) -> None:
    if isinstance(idata, xr.DataTree):
        idata[name] = dataset
        return
    if name in idata.groups():
        setattr(idata, name, dataset)
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not defined in the InferenceData scheme")
        idata.add_groups({name: dataset})


def compile_options(options: dict[str, Any]) -> dict[str, Any]:
    """The `compile_kwargs` that pm.sample would give a step, from its own arguments."""
    compile_kwargs = options.get("compile_kwargs")
    if _PYMC_6:
        return pm.pytensorf.resolve_backend_compile_kwargs(options.get("backend"), compile_kwargs)
    return dict(compile_kwargs or {})


def with_log_likelihood(pointwise: np.ndarray) -> Any:
    """The least that az.loo takes, from (chain, draw, observation) values."""
    groups = {"log_likelihood": xr.Dataset({"y": (("chain", "draw", "cell"), pointwise)})}
    return from_groups(groups)


def from_groups(groups: dict[str, xr.Dataset]) -> Any:
    # ArviZ takes a second to import, which should not come before the first draw.
    import arviz as az

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not defined in the InferenceData scheme")
        return xr.DataTree.from_dict(groups) if _PYMC_6 else az.InferenceData(**groups)


def loo_estimates(result: Any) -> tuple[float, float]:
    """The expected log predictive density, and the effective number of parameters."""
    return (result.elpd, result.p) if _PYMC_6 else (result.elpd_loo, result.p_loo)


def default_cores() -> int:
    """How many cores pm.sample takes when it is not told: half of the machine's, up to four."""
    return max(1, min(4, (os.cpu_count() or 1) // 2))


def default_chains(options: dict[str, Any]) -> int:
    """How many chains pm.sample runs when it is not told."""
    return max(2, options.get("cores") or default_cores())


def chain_number(rng: Any) -> int:
    """Which chain pm.sample made this generator for. It spawns one for each, in order."""
    return rng.bit_generator.seed_seq.spawn_key[-1]


def seed_of_chain(seed: int, chain: int) -> np.random.Generator:
    """The `random_seed` with which pm.sample's only chain is this chain of a run with `seed`."""
    return np.random.default_rng(np.random.SeedSequence(seed, n_children_spawned=chain))


def is_interrupt_before_draws(error: ValueError) -> bool:
    """Whether this is what pm.sample raises when Ctrl-C comes before any draw that it keeps."""
    return str(error).startswith("Not enough samples")
