"""Rerun the five papers' studies, and rewrite docs/replication.md from the stored results."""

import argparse
import sys
import time
import traceback
from pathlib import Path

from studies import STUDIES, page, store
from studies.study import SEED

PAGE = Path(__file__).parents[1] / "docs" / "replication.md"


def _executor(text: str) -> int | str:
    if text.isdecimal() and int(text) > 0:
        return int(text)
    if ":" not in text:
        raise argparse.ArgumentTypeError(
            f"give a number of processes or an address such as tcp://scheduler:8786, not {text!r}"
        )
    return text


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = parser.add_mutually_exclusive_group()
    work = parser.add_mutually_exclusive_group()
    for size, text in [("quick", "a few minutes, as a check"), ("paper", "the papers' own sizes")]:
        sizes.add_argument(f"--{size}", dest="size", action="store_const", const=size, help=text)
    work.add_argument(
        "--only", nargs="+", choices=STUDIES, metavar="NAME", help=f"among {', '.join(STUDIES)}"
    )
    work.add_argument("--render", action="store_true", help="run nothing, and write the page")
    parser.add_argument(
        "--executor",
        type=_executor,
        help="a number of local processes, or a Dask scheduler's address; by default one a core",
    )
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--output", type=Path, default=PAGE, help="the page")
    parser.add_argument("--results", type=Path, default=store.FOLDER, help="the results' folder")
    parser.set_defaults(size="default")
    options = parser.parse_args(arguments)
    if options.seed < 0:
        parser.error("--seed must not be negative")
    if options.output.is_dir() or options.results.is_file():
        parser.error("--output must name a file, and --results a folder")
    return options


def run(name: str, options: argparse.Namespace) -> str | None:
    """Run a study and store its result, or say why it was skipped."""
    study = STUDIES[name]
    start = time.perf_counter()
    if (reason := study.missing()) is not None:
        print(f"{name}: skipped. {reason}", flush=True)
        return reason
    sizes = study.sizes(options.size)
    rows = study.run(sizes, options.seed, options.executor)
    store.save(options.results, name, options.size, sizes, options.seed, rows)
    print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
    return None


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    reasons = {}
    status = 0
    for name in [] if options.render else options.only or STUDIES:
        try:
            if (reason := run(name, options)) is not None:
                reasons[name] = reason
        except KeyboardInterrupt:
            print(f"{name}: interrupted. The earlier results are kept.", file=sys.stderr)
            status = 130
            break
        except Exception:
            print(f"{name}: failed.\n{traceback.format_exc()}", file=sys.stderr)
            reasons[name] = "Its run failed."
            status = 1
    store.write_whole(options.output, page.render(options.results, options.size, reasons))
    print(f"Wrote {options.output}")
    return status


if __name__ == "__main__":
    sys.exit(main())
