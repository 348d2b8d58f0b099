"""Phrases that messages share."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


def listed(names: Sequence[Any], most: int = 5) -> str:
    shown = ", ".join(map(str, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def unknown(what: str, value: Any, choices: Iterable[str]) -> str:
    """Says that a name is unknown, and what was probably meant."""
    names = list(choices)
    closest = difflib.get_close_matches(str(value).lower(), names, 1)
    guess = f"did you mean {closest[0]!r}? Choose" if closest else "choose"
    return f"unknown {what} {value!r}; {guess} from {', '.join(names)}"


def check_choice(what: str, value: Any, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(unknown(what, value, choices))
