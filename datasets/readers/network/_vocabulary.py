"""What the names of columns say about them."""

import re

SENDERS = ("sender", "from", "source", "ego")
RECEIVERS = ("receiver", "to", "target", "alter")

_HEADER_WORDS = set(
    """actor affiliation agent animal author bill board buyer child citing cited club code committee
    company country customer dest destination doc document donor dst employee end event firm focal
    friend gene group head host id individual item leader legislator member movie name node nominee
    org organization organisation origin owner paper parasite parent participant partner patient
    people person plant player pollinator predator prey product project protein pupil recipient
    reporter respondent school seller site species src start state student subject supplier tag tail
    team term user vertex word""".split()  # noqa: SIM905
)
_HEADER_PAIRS = {("i", "j"), ("u", "v"), ("x", "y"), ("row", "col"), ("row", "column")}
_DIRECTIONS = {
    *(("exporter", "importer"), ("origin", "destination"), ("origin", "dest"), ("src", "dst")),
    *(("donor", "recipient"), ("citing", "cited"), ("nominator", "nominee"), ("caller", "callee")),
}
_ROLE_ENDING = r"[a-z]{3,}(er|or|ee)"


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def names_ends(first: str, second: str) -> bool:
    """Whether two cells read like the names of columns of nodes, and not like two nodes."""
    pair = first.casefold(), second.casefold()
    if pair in _HEADER_PAIRS or {*pair} & {*SENDERS, *RECEIVERS}:
        return True
    words = _words(first) + _words(second)
    is_known = any(word.removesuffix("s") in _HEADER_WORDS for word in words)
    return is_known or all(re.fullmatch(_ROLE_ENDING, name) for name in pair)


def plain_role(name: str) -> str:
    """A column's name without words that only say that it holds nodes: "to" for ToNodeId."""
    return " ".join(word for word in _words(name) if word not in ("id", "node", "name"))


def are_reversed(first: str, second: str) -> bool:
    """Whether the second of two columns is named like the place where a tie starts."""
    return (plain_role(second), plain_role(first)) in _DIRECTIONS


def is_time(name: str) -> bool:
    """Whether a column surely says when, and so is neither a node nor a tie's value."""
    return name.casefold() in ("year", "date", "datetime", "timestamp", "wave", "timeset", "layer")


def may_be_time(name: str) -> bool:
    return name.casefold() in ("t", "time", "period", "month", "week", "day", "round")


def is_identifier(name: str) -> bool:
    return _words(name) in (["id"], ["edge", "id"], ["key"], ["networkx", "key"], ["label"])


def names_nominations(name: str) -> bool:
    return bool(re.search("friend|nom|choice|alter|best|pick|peer|contact", name.casefold()))
