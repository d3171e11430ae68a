"""Rerun the five papers' studies, and rewrite docs/replication.md from the stored results."""

import argparse
import json
import sys
import time
import traceback
from pathlib import Path

from studies import SEED, STUDIES, markdown, page, save_rank_figure, store

PAGE = Path(__file__).parents[1] / "docs" / "replication.md"


def _executor(text: str) -> int | str:
    if text.isdecimal() and int(text) > 0:
        return int(text)
    if ":" not in text:
        raise argparse.ArgumentTypeError(
            f"give a number of processes or an address such as tcp://scheduler:8786, not {text!r}"
        )
    return text


def _change(text: str) -> tuple[str, list[object]]:
    """Read "rows=400,1000" as a size's name and its values."""
    size, _, values = text.partition("=")
    if not values:
        raise argparse.ArgumentTypeError(f"give a size such as replicates=50, not {text!r}")
    return size, [_number_or_text(value) for value in values.split(",")]


def _number_or_text(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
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
    parser.add_argument(
        "--change",
        nargs="+",
        type=_change,
        metavar="SIZE=VALUE",
        help="run the studies of --only at other sizes, print their tables, and store nothing",
    )
    parser.add_argument(
        "--figure", type=Path, help="with --change, a plot of the study multilinear"
    )
    parser.set_defaults(size="default")
    options = parser.parse_args(arguments)
    if options.seed < 0:
        parser.error("--seed must not be negative")
    if options.output.is_dir() or options.results.is_file():
        parser.error("--output must name a file, and --results a folder")
    if options.change and not options.only:
        parser.error("--change needs --only, to name the studies")
    if options.figure and not (options.change and "multilinear" in options.only):
        parser.error("--figure needs --only multilinear, and --change")
    for size, values in options.change or []:
        for name in options.only:
            default = STUDIES[name].default
            if size not in default:
                parser.error(f"the sizes of {name} are {', '.join(default)}, and not {size}")
            if len(values) > 1 and not isinstance(default[size], list):
                parser.error(f"{size} takes one value")
    return options


def show(name: str, options: argparse.Namespace) -> None:
    """Run a study at the changed sizes, and print its tables."""
    study = STUDIES[name]
    if (reason := study.missing()) is not None:
        raise SystemExit(f"{name}: {reason}")
    sizes = study.sizes(options.size)
    for size, values in options.change:
        sizes[size] = values if isinstance(sizes[size], list) else values[0]
    rows = study.run(sizes, options.seed, options.executor)
    print(name, *map(markdown, study.tables(rows).values()), sep="\n\n", end="\n\n")
    if options.figure and name == "multilinear":
        save_rank_figure(rows, options.figure)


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
    if options.change:
        for name in options.only:
            show(name, options)
        return 0
    names = [] if options.render else (options.only or STUDIES)
    reasons = {}
    status = 0
    for name in names:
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
