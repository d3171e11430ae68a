"""Each of the ANOVA's samplers on NHANES, and the default beside nutpie's NUTS."""

import sys

from harness import describe, judge, print_setting, script_parser

from pymc_multiway.custom_steps import MOVES, AnovaSweepStep, ExactEffectsStep

from .nuts_speed import CASES, compare_with_nuts


def main() -> bool:
    parser = script_parser(__doc__)
    parser.add_argument("--no-peer", action="store_true", help="leave out nutpie")
    options = parser.parse_args()
    case = CASES["array_anova"]
    print_setting()
    ours = case.ours(options.quick, sampler="iterated, the default")
    for sampler, without in [
        ("exact", [AnovaSweepStep]),
        ("balanced", [ExactEffectsStep]),
        ("exact, no moves", MOVES),
        ("balanced, no moves", [ExactEffectsStep, *MOVES]),
    ]:
        describe(case.job, case.ours(options.quick, sampler=sampler, without=without))
    is_met = judge("Seconds to an ESS of 1,900", 1900 / ours.rate, under=60)
    if options.no_peer:
        describe(case.job, ours)
        return is_met
    return compare_with_nuts({"array_anova": ours}, options.quick) and is_met


if __name__ == "__main__":
    sys.exit(not main())
