"""Which columns of an edge list hold the nodes, the values and the layers."""

import re
from dataclasses import dataclass

from .._account import some
from ..cells import Sheet, whole_numbers_alike
from ._options import STRUCTURES, NetworkOptions
from ._vocabulary import (
    RECEIVERS,
    SENDERS,
    are_reversed,
    is_identifier,
    is_time,
    may_be_time,
    plain_role,
)

# What an index is called once R or pandas has saved it, read it back and saved it again.
_OLD_INDEX = r"X(\.\d)?|Unnamed: \d(\.\d)?|\.\.\.\d|index|level_0"
_SPANS_OF_TIMES = {"years": (1800, 2100), "dates": (18e6, 21e6), "time stamps": (6e8, 2.2e9)}


@dataclass
class EdgeColumns:
    sender: str
    receiver: str
    value: str | None
    layer: str | None
    covariates: list[str]
    structure: str | None  # if a column declares it, as Gephi's Type does


def edge_columns(sheet: Sheet, options: NetworkOptions) -> EdgeColumns:
    """The columns that were named, and a guess at the others, which the account states."""
    is_optional = options.is_covariate and isinstance(options.layer, str)
    lacks_layer = is_optional and str(options.layer).casefold() not in map(
        str.casefold, sheet.names
    )
    layers = [] if lacks_layer else sheet.find(options.layer)
    values = sheet.find(options.value_column)
    covariates = sheet.find(*options.covariates)
    ends = _ends(sheet, options, layers + values + covariates)
    others = [x for x in sheet.names if x not in ends + layers + values + covariates]
    if options.receiver is None:
        _check_ends(sheet, ends, others)
    if options.value is None and options.repeats != "count":
        values = _value(sheet, others)
        for name in values:
            _doubt_value(sheet, name)
    if len(set(ends + layers + values)) < len(ends + layers + values):
        raise ValueError(
            f"{sheet.reading.name} needs another column for each of {some(ends + layers + values)}."
        )
    worth = f"with the value in {values[0]!r}" if values else "with the value 1"
    within = f", in the layer that {layers[0]!r} names" if layers else ""
    say = sheet.reading.account.say
    say(f"Each row is a tie from {ends[0]!r} to {ends[1]!r}, {worth}{within}.")
    if covariates:
        say(f"The covariates of pairs are {some(covariates, 12)}.")
    if ignored := [x for x in others if x not in values]:
        say(f"It does not use {some(ignored, 12)}.")
    value = next(iter(values), None)
    return EdgeColumns(
        ends[0], ends[1], value, next(iter(layers), None), covariates, _declared(sheet, others)
    )


def _ends(sheet: Sheet, options: NetworkOptions, taken: list[str]) -> list[str]:
    """The senders and the receivers: as given, by a usual name, or the first free columns."""
    found = []
    for given, usual in [(options.sender, SENDERS), (options.receiver, RECEIVERS)]:
        named = sheet.find(given) or [x for x in sheet.names if x.casefold() in usual]
        found.append(next(iter(named), None))
    if found == [None, None]:
        roles = [
            [x for x in sheet.names if plain_role(x) in usual and x not in taken]
            for usual in (SENDERS, RECEIVERS)
        ]
        found = [own[0] for own in roles] if all(roles) else found
    free = [x for x in sheet.names if x not in [*found, *taken]]
    needed = found.count(None)
    skipped = sheet.row_numbers() + [x for x in free if is_time(x)]
    skipped += [x for x in free if _is_old_index(sheet, x) and not {"Y", "y"} & set(free)]
    if len(free) > 3 and is_identifier(free[0]) and sheet.counts_rows(free[0]):
        skipped.append(free[0])
    if len(set(free) - set(skipped)) >= needed:
        free = [x for x in free if x not in skipped]
    if needed == 2 and len(free) > 2:
        _require_clear_ends(sheet, free, options)
    unused = iter(free)
    sender, receiver = (name or next(unused, None) for name in found)
    if sender is None or receiver is None or sender == receiver:
        raise ValueError(
            f"{sheet.reading.name} needs a column of senders and another of receivers."
        )
    return [sender, receiver]


def _check_ends(sheet: Sheet, ends: list[str], others: list[str]) -> None:
    """Look for signs that the guessed columns do not hold a tie's two ends, in that order."""
    reading = sheet.reading
    sender, receiver = ends
    stems = {name: re.sub(r"\d+", "#", name) for name in sheet.names}
    siblings = [x for x in others if stems[x] == stems[receiver] != stems[sender]]
    if siblings and not is_time(stems[receiver]):
        raise ValueError(
            f"In {reading.name}, {some([receiver, *siblings])} may all hold receivers. If so, keep "
            "only those and the senders, and give `layout='nominations'`. If not, name the one "
            "that does as `receiver`."
        )
    if are_reversed(sender, receiver):
        reading.account.doubt(
            f"Ties are read as going from {sender!r} to {receiver!r}. For the other way, give "
            f"`sender={receiver!r}` and `receiver={sender!r}`."
        )
    labelled = [x for x in ends if x in sheet.value_codes]
    if len(labelled) == 1:
        reading.account.doubt(
            f"Of {some(ends)}, only {labelled[0]!r} has value labels. If both hold the same nodes, "
            "each is read twice, by label and by code: label both columns, or neither."
        )


def _doubt_value(sheet: Sheet, name: str) -> None:
    """Warn if the column that is guessed to hold the values looks like something else."""
    doubt = sheet.reading.account.doubt
    cells = sheet.sample(name)
    if plain_role(name) in ("rank", "ranking", "choice", "order", "preference"):
        doubt(
            f"A larger {name!r} is read as a stronger tie. If 1 is the first choice, reverse the "
            "numbers, so that the first has the largest."
        )
    if len(cells) > 5 and sheet.counts_rows(name):
        doubt(f"{name!r} is read as the ties' values. If it numbers the rows, give `value=False`.")
    if all(map(str.isdecimal, cells)):
        for kind, (first, last) in _SPANS_OF_TIMES.items():
            if all(first <= int(cell) <= last for cell in cells):
                doubt(
                    f"{name!r} is read as the ties' values, but looks like {kind}. If so, name it "
                    "as `layer`, or give `value=False`."
                )


def _is_old_index(sheet: Sheet, name: str) -> bool:
    """Whether a column before the nodes is a former index, which sorting may have shuffled."""
    if not re.fullmatch(_OLD_INDEX, name) or name not in sheet.names[:-2]:
        return False
    cells = sheet.sample(name)
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _require_clear_ends(sheet: Sheet, free: list[str], options: NetworkOptions) -> None:
    """Ask, if two later columns share their labels far more than the first two do."""
    if options.structure == "bipartite":
        return
    labels = {x: set(whole_numbers_alike(sheet.sample(x))) for x in free[:6]}

    def overlap(pair: tuple[str, str]) -> float:
        one, other = labels[pair[0]], labels[pair[1]]
        return len(one & other) / len(one | other) if len(one | other) > 3 else 0

    pairs = [(x, y) for k, x in enumerate(labels) for y in list(labels)[k + 1 :]]
    best = max(pairs, key=overlap)
    if overlap(best) >= 0.4 and overlap(pairs[0]) < overlap(best) / 3:
        raise ValueError(
            f"In {sheet.reading.name}, {best[0]!r} and {best[1]!r} share their labels, and "
            f"{free[0]!r} and {free[1]!r} hardly do, so it is not clear which hold the nodes. Name "
            f"them, as in `sender={best[0]!r}` and `receiver={best[1]!r}`, with `value=False` if "
            "no column holds the ties' values."
        )


def _value(sheet: Sheet, others: list[str]) -> list[str]:
    """The one further column of numbers, if there is one."""
    reading = sheet.reading
    numbering = sheet.row_numbers() + [x for x in others if _is_old_index(sheet, x)]
    others = [x for x in others if x not in numbering and not is_identifier(x)]
    numeric = [x for x in others if any(sheet.sample(x)) and sheet.holds_values(x)]
    if len(numeric) > 1:
        times = [x for x in numeric if is_time(x) or may_be_time(x)]
        layers = f" For a network at each time, give `layer={times[0]!r}`." if times else ""
        raise ValueError(
            f"{reading.name} has the further columns {some(numeric)}. Name the ties' one as "
            f"`value`, or give `value=False` if every tie is 1.{layers}"
        )
    if numeric and is_time(numeric[0]):
        reading.account.doubt(
            f"{numeric[0]!r} is not read as the ties' values. Name it as `value` if it holds them, "
            "or as `layer` for a network at each time."
        )
        return []
    if numeric and may_be_time(numeric[0]):
        reading.account.doubt(
            f"{numeric[0]!r} is read as the ties' values. If it says when, name it as `layer`, or "
            "give `value=False`."
        )
    for name in [] if numeric else others:
        kinds = sorted(set(sheet.sample(name)) - {""})
        if 2 <= len(kinds) <= 7 and not is_time(name):
            reading.account.doubt(
                f"Every row is a tie of 1, whichever of {some(kinds, 7)} it has in {name!r}. Name "
                "that as `layer` for a network of each kind, or write numbers there."
            )
    return numeric


def _declared(sheet: Sheet, others: list[str]) -> str | None:
    for name in (x for x in others if x.casefold() == "type"):
        kinds = {cell.casefold() for cell in sheet.distinct(name)[1]}
        if len(kinds) == 1 and kinds <= set(STRUCTURES):
            return kinds.pop()
    return None
