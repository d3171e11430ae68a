"""A description's subscripts and symbols as HTML. All else in it is escaped."""

import re
from collections.abc import Callable

from markupsafe import Markup, escape

_SUBSCRIPT = re.compile(r"_\{([^{}]*)\}")
# One letter by itself, as in z or in the x and the β of βᵀx, but not the word "a".
_SYMBOL = re.compile(r"(?<![A-Za-z])(?!a )([A-Za-z])(?![A-Za-z])")


def with_subscripts(text: str) -> Markup:
    """The text, with each ``_{...}`` lowered."""
    return _tagged(text, _SUBSCRIPT, "sub")


def equation(text: str) -> Markup:
    """`with_subscripts`, and with its symbols in italics."""
    return _tagged(text, _SUBSCRIPT, "sub", lambda rest: _tagged(rest, _SYMBOL, "var"))


def _tagged(
    text: str, pattern: re.Pattern[str], tag: str, others: Callable[[str], Markup] = escape
) -> Markup:
    """The text with each match within the tag, and with `others` applied to what lies between."""
    element = Markup(f"<{tag}>{{}}</{tag}>")
    parts = enumerate(pattern.split(text))
    return Markup("").join(element.format(part) if k % 2 else others(part) for k, part in parts)
