"""Time a sweep, and memory, for each model at its paper's size and at multiples of it."""

import gc
import sys
import tracemalloc

import pymc as pm
from harness import jobs, judge, print_setting, record, script_parser

import pymc_multiway as pmw

TRACED_SWEEPS = 2
# The sweeps are the same at both sizes, since a chain's first may cost more than its later ones.
SWEEPS = {
    "ame": 40,
    "ame_attributes": 40,
    "array_normal": 6000,
    "separable_factor": 40,
    "multilinear": 2000,
    "multiway_means": 1000,
    "longitudinal_probit": 100,
    "array_anova": 400,
    "sparse_parafac": 4000,
}


def seconds_a_sweep(model: pm.Model, sweeps: int) -> float:
    half = max(sweeps // 2, 1)
    idata = pmw.sample(model, half, tune=half, chains=1, random_seed=1, quiet=True)
    return idata["posterior"].attrs["sampling_time"] / (2 * half)


def peak_megabytes(job: jobs.Job) -> float:
    """The peak that Python, NumPy and Numba allocate, without the libraries' own pages."""
    gc.collect()
    tracemalloc.start()
    try:
        seconds_a_sweep(job.build(), TRACED_SWEEPS)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def growth(name: str, quick: bool) -> dict[str, float]:
    """How much time and memory grow, each divided by the growth in the job's cells."""
    sizes = []
    for times in (1, 1.5) if quick else (1, 10):
        job = jobs.MODELS[name](times)
        # The timed fit comes first, so that the traced one has nothing left to import or compile.
        sweeps = 4 if quick else SWEEPS[name]
        seconds = seconds_a_sweep(job.build(), sweeps)
        sizes.append({"job": job.cells, "ms": 1e3 * seconds, "mb": peak_megabytes(job)})
        record("sizes", model=name, size=job.size, sweeps=sweeps, **sizes[-1])
    grown = {key: sizes[1][key] / sizes[0][key] for key in sizes[0]}
    return {"time a sweep": grown["ms"] / grown["job"], "memory": grown["mb"] / grown["job"]}


def main() -> bool:
    parser = script_parser(__doc__)
    parser.add_argument("--models", nargs="+", choices=jobs.MODELS)
    options = parser.parse_args()
    names = options.models or (
        ["array_normal", "multilinear"] if options.quick else list(jobs.MODELS)
    )
    print_setting()
    growths = {name: growth(name, options.quick) for name in names}
    results = []
    for measure in ("time a sweep", "memory"):
        ratios = {name: grown[measure] for name, grown in growths.items()}
        worst = max(ratios, key=ratios.__getitem__)
        what = f"Growth of {measure} over that of the job, at its worst (`{worst}`)"
        over = ", ".join(f"`{name}`" for name, ratio in ratios.items() if ratio >= 1)
        caveat = f"by {over}" if over else ""
        results.append(judge(what, ratios[worst], under=1, caveat=caveat))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
