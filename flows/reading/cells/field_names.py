"""What a header made of several words means, such as `Adj Close Price` or `NAVPerShare`.

A header is a field only if all of it is such words, so `T. Rowe Price` stays a name.
"""

import re
from functools import lru_cache
from typing import Literal

from flows.reading.cells import vocabulary as words

Role = Literal["adjusted", "close", "price", "unadjusted", "open", "high", "low", "factor", "other"]
PRICE_ROLES: tuple[Role, ...] = ("adjusted", "close", "price", "unadjusted")
"""The best first."""

_PARTS = {
    "close": "close closing settle settlement settled sett",
    "price": "price prices prc px last nav netassetvalue",
    "adjusted": "adj adjusted adjustment adjust reinvested",
    "unadjusted": "unadj unadjusted nonadjusted raw",
    "open": "open opening",
    "high": "high highest",
    "low": "low lowest",
    "event": "split splits dividend dividends div",
    "factor": "factor fac ratio coefficient coef",
    "volume": "volume vol shares shr qty quantity units",
    "other": "prev previous prior pre change chg pct percent interest int oi outstanding bid ask offer vwap average avg"
    " turnover cap capitalization capitalisation assets aum count trades transactions contracts amount yield issue",
    "": "per share unit official daily day eod end of market trade traded final local in tr and for value stock fund"
    " total net cum cumulative usd eur gbp jpy chf cad aud inr",
}
_KINDS = {part: kind for kind, parts in _PARTS.items() for part in parts.split()}
_LONGEST = 60
_TICKER = re.compile(r"[\^A-Z0-9&]{1,5}([-.=/:_ ][A-Z0-9].*)?|\d+")
_KNOWN_FACTORS = ("ajexdi", "ajexm", "ajex", "trfd", "trfm", "cfacpr", "dlycumfacpr", "复权因子")


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    key = words.key(name)
    if key in _KNOWN_FACTORS:
        return "factor"
    # Brackets may hold a part of the meaning, or only a unit.
    role = _role(_kinds(words.key(re.sub(r"[(\[\])]", " ", name))) or _kinds(key) or frozenset())
    if role or key not in words.FIELDS:
        return role
    known: dict[Role, tuple[str, ...]] = {"adjusted": words.ADJUSTED, "close": words.CLOSE, "open": words.OPEN}
    known |= {"high": words.HIGH, "low": words.LOW}
    return next((role for role, spellings in known.items() if key in spellings), "other")


def may_be_ticker(name: str) -> bool:
    """LOW and NAV may be. `NAV per Share` and `PX_LAST` are not."""
    return bool(_TICKER.fullmatch(name)) and (len(name) <= 5 or role_of(name) is None)


@lru_cache(maxsize=4096)
def _kinds(key: str) -> frozenset[str] | None:
    """Of the words that spell it, or None if none do."""
    if not key:
        return frozenset()
    for end in range(len(key) if len(key) <= _LONGEST else 0, 1, -1):
        if key[:end] in _KINDS and (rest := _kinds(key[end:])) is not None:
            return rest | {_KINDS[key[:end]]}
    return None


def _role(kinds: frozenset[str]) -> Role | None:
    kinds -= {""}
    if kinds & {"other", "volume"}:
        return "other"
    if "factor" in kinds:
        return "factor"
    bar_roles: tuple[Role, ...] = ("open", "high", "low")
    if found := next((role for role in bar_roles if role in kinds), None):
        return "other" if "adjusted" in kinds else found
    if "adjusted" in kinds and (kinds & {"close", "price"} or "event" not in kinds):
        return "adjusted"
    if "event" in kinds:
        return "other"
    if not kinds & {"close", "price"}:
        return None
    return "unadjusted" if "unadjusted" in kinds else "close" if "close" in kinds else "price"
