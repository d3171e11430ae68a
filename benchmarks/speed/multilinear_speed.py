"""The multilinear model with and without its moves, beside nutpie's NUTS on the same model."""

import sys

from harness import describe, print_setting, script_parser

import pymc_multiway as pmw

from .nuts_speed import CASES, compare_with_nuts


def main() -> bool:
    case = CASES["multilinear"]
    quick = script_parser(__doc__).parse_args().quick
    print_setting()
    describe(case.job, case.ours(quick, sampler="no moves", without=pmw.custom_steps.MOVES))
    return compare_with_nuts({"multilinear": case.ours(quick)}, quick)


if __name__ == "__main__":
    sys.exit(not main())
