"""The share of the unedited model's ESS a sweep that each edit keeps."""

import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import pandas as pd
import pymc as pm
from harness import Chain, columns, judge, our_chain, print_setting, record, script_parser
from harness.edited_models import BASES, EDITS


def _chain(model: pm.Model, monitored: Sequence[str], is_quick: bool) -> Chain:
    def quantities(idata: Any) -> pd.DataFrame:
        return columns(idata, [name for name in monitored if name in idata["posterior"]])

    return our_chain(model, quantities, *((30, 10) if is_quick else (1500, 400)))


@cache
def _unedited(base: str, is_quick: bool) -> float:
    chain = _chain(BASES[base].build(), BASES[base].monitored, is_quick)
    return float(chain.ess.min() / chain.sweeps)


def main() -> bool:
    parser = script_parser(__doc__)
    parser.add_argument("--match", default="", help="only the edits whose description has this")
    options = parser.parse_args()
    print_setting()
    chosen = [edit for edit in EDITS if options.match in f"{edit[0]}: {edit[1]}"]
    ratios = []
    for base, edit, arguments in chosen[:1] if options.quick else chosen:
        chain = _chain(BASES[base].build(**arguments), BASES[base].monitored, options.quick)
        before = _unedited(base, options.quick)
        after = float(chain.ess.min() / chain.sweeps)
        ratios.append(after / before)
        cells = {"before": before, "after": after, "ratio": ratios[-1]}
        record("edits", model=base, edit=edit, slowest=chain.ess.idxmin(), **cells)
    return judge(
        "The least share of the ESS a sweep that an edit keeps", min(ratios), at_least=1 / 3
    )


if __name__ == "__main__":
    sys.exit(not main())
