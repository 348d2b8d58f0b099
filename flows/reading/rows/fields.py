"""Whether columns are one asset's fields, and which of them to take. Headers propose, and the numbers decide."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from covmodels.wording import listed
from flows.reading.cells import vocabulary as words
from flows.reading.cells.field_names import PRICE_ROLES, Role, may_be_ticker, role_of
from flows.reading.grids.table import Table
from flows.reading.rows.adjusted import adjusted_close
from flows.reading.rows.bars import Bars, Seen, are_ordered, bars_in
from flows.reading.rows.sample import Sample
from flows.workspace.errors import UnreadableFile
from flows.workspace.paths import FeedName
from flows.workspace.settings import FileFormat

_LONGEST_TICKER = 4
_MOST_FIELDS, _MOST_FIELDS_WITHOUT_BARS = 40, 8
_FEWEST_ROWS_AGAINST_TICKERS = 20
_AS_WIDE = 'if its columns are assets, set layout = "wide"'


class Choice(NamedTuple):
    column: int
    bars: Bars | None


@dataclass(frozen=True)
class Fields:
    table: Table
    names: dict[int, str]
    """The columns of numbers."""
    feed: FeedName
    chosen: FileFormat
    is_one_assets: bool
    """Whether the layout already shows that they are fields."""
    asset_column: int | None = None

    def choice(self) -> Choice | None:
        """None if the columns are assets, or if nothing shows which to take."""
        if self.chosen.layout == "wide" and not self.is_one_assets:
            return None
        column = self._stated() if self.chosen.column else self._found()
        return None if column is None else Choice(column, self._bars(column))

    def _stated(self) -> int:
        exact = [k for k, name in self.names.items() if name == self.chosen.column]
        found = exact[0] if len(exact) == 1 else self._only((words.key(self.chosen.column or ""),))
        if found is None:
            raise UnreadableFile(f"it has no column {self.chosen.column!r}; its columns are {self._listed}")
        return found

    def _found(self) -> int | None:
        if not self.is_one_assets and self._are_tickers() and not self._seen:
            return self._beside_counts()
        if self.feed == "returns":
            found = self._only(words.RETURN)
            if found is None and (self._first(words.PRICE) is not None or self._seen):
                raise UnreadableFile("it holds prices, not returns; move it to inbox/daily")
        else:
            found = self._named_price()
            if found is None and self._seen and not self._named_range:
                found = self._close_of(self._seen)
            if found is not None:
                return self._or_its_adjusted(found)
            if self.feed == "daily" and self._first(words.RETURN) is not None:
                raise UnreadableFile("it holds returns, not prices; move it to inbox/returns")
        return self._without_a_name() if found is None else found

    def _without_a_name(self) -> int | None:
        if self.is_one_assets and len(self.names) == 1:
            [(only, name)] = self.names.items()
            is_other_field = words.key(name) in words.FIELDS or role_of(name) not in (None, *PRICE_ROLES)
            return None if is_other_field else only
        if self.is_one_assets or self._has_named_bars():
            found = self._only(words.LEVEL)
            if found is None and self._seen and not role_of(self.names[self._seen.bars.close]):
                found = self._or_its_adjusted(self._seen.bars.close)
            if found is None and not self.is_one_assets:
                raise self._no_close()
            return self._beside_counts() if found is None else found
        return self._first(words.LEVEL[:-1]) if len(self.names) == 1 else self._beside_counts()

    def _named_price(self) -> int | None:
        """A well-known word stands by itself. Other names for a price may be assets', as `Fund NAV` beside `Gold`."""
        prices = {k: role for k, role in self._roles.items() if role in PRICE_ROLES}
        exact = self._first(words.PRICE)
        if exact is None and not (self.is_one_assets or self._seen or self._named_range):
            spelt_out = {role for k, role in self._roles.items() if role and not may_be_ticker(self.names[k])}
            are_fields = spelt_out - {*PRICE_ROLES} or (spelt_out and all(self._roles.values()))
            prices = prices if are_fields else {}
        if not prices:
            return None
        best = min(prices.values(), key=PRICE_ROLES.index)
        rivals = [k for k in prices if prices[k] == best or (best == "close" and prices[k] == "price")]
        found = self._only(words.PRICE, rivals)
        rivals = [k for k in rivals if prices[k] == best]
        if found is None and len(rivals) > 1:
            raise UnreadableFile(
                f"{listed([self.names[k] for k in rivals])} could each be the price; set `column`; {_AS_WIDE}"
            )
        return rivals[0] if found is None else found

    def _close_of(self, seen: Seen) -> int:
        close, opening = (self.names[k] for k in (seen.bars.close, seen.bars.open))
        if not seen.is_close_certain:
            raise UnreadableFile(f"it holds bars whose close may be {close!r} or {opening!r}; set `column`")
        self.table.grid.note(f"bars, by their numbers: {', '.join(self.names[k] for k in seen.bars)}")
        has_volume = any(self._sample.is_whole(k) and self._sample.is_wild(k) for k in self.names)
        if not (self.is_one_assets or has_volume or (seen.is_restless and seen.n_rows > 5)):
            self.table.grid.warn(f"{self._listed} are taken for one asset's bars; if so, set `column`; {_AS_WIDE}")
        return seen.bars.close

    def _or_its_adjusted(self, close: int) -> int:
        if self._roles[close] == "adjusted" or self.feed != "daily" or len(self.names) > _MOST_FIELDS:
            return close
        taken = (close, *(self._seen.bars if self._seen else ()))
        unknown = [k for k, role in self._roles.items() if not role and k not in taken]
        return adjusted_close(self._sample, self.names, close, unknown, self.table.grid) if unknown else close

    def _beside_counts(self) -> int | None:
        """The only column that is like a price, beside volumes, shares, open interest or changes."""
        if self.feed not in ("daily", "fx") or not 1 < len(self.names) <= _MOST_FIELDS_WITHOUT_BARS:
            return None
        unlike_tickers = [k for k, name in self.names.items() if not may_be_ticker(name)]
        has_field_words = all(self._roles.values())
        if not unlike_tickers and not has_field_words:
            return None
        named = [k for k in unlike_tickers if self._roles[k] not in (None, *PRICE_ROLES)]
        # In a long table each asset may have too few rows to show how it moves.
        counts = [k for k in (self.names if has_field_words else unlike_tickers) if k not in named]
        counts = [k for k in counts if self._sample.is_no_price(k) or (self.is_one_assets and self._sample.is_whole(k))]
        rest = [k for k in self.names if k not in named and k not in counts]
        if named and not any(self._roles[k] in (None, *PRICE_ROLES) for k in rest):
            raise self._no_close()
        if len(rest) == 1:
            if doubtful := [self.names[k] for k in counts if not self._roles[k] and not self._sample.is_wild(k)]:
                self.table.grid.warn(
                    f"{listed(doubtful)} is not taken for a price; if that is right, "
                    f'set column = "{self.names[rest[0]]}"; {_AS_WIDE}'
                )
            return rest[0]
        large = [k for k in rest if k in unlike_tickers and self._sample.is_whole(k)]
        odd = [*named, *counts, *(large if len(large) == len(rest) - 1 else [])]
        if odd and rest and not self.is_one_assets:
            self.table.grid.warn(
                f"{listed([self.names[k] for k in odd])} is read as an asset, but is unlike a price; "
                f"if the columns are one asset's fields, set `column`; {_AS_WIDE}"
            )
        return None

    def _bars(self, taken: int) -> Bars | None:
        if self._named_range and (opening := self._of_role("open", words.OPEN)) is not None:
            plain = [k for k, role in self._roles.items() if role in PRICE_ROLES[1:]]
            close = self._first(words.CLOSE, plain)
            is_own = self._roles[taken] in PRICE_ROLES[1:] or not plain
            return Bars(opening, *self._named_range, taken if is_own else plain[0] if close is None else close)
        if not self._seen:
            return None
        return self._seen.bars._replace(close=taken) if taken in self._seen.inside[1:] else self._seen.bars

    @cached_property
    def _seen(self) -> Seen | None:
        """Assets of like price may happen to enclose one another, so names like tickers need more evidence."""
        if self.feed == "rates" or not 4 <= len(self.names) <= _MOST_FIELDS or all(self._roles.values()):
            return None
        seen = bars_in(self._sample)
        if seen is None or self.is_one_assets:
            return seen
        places = sorted(list(self.names).index(k) for k in seen.bars)
        are_tickers = all(may_be_ticker(self.names[k]) for k in seen.bars)
        is_close_together = places[-1] - places[0] < (4 if are_tickers else 8)
        is_proven = seen.is_restless and seen.n_rows >= _FEWEST_ROWS_AGAINST_TICKERS and is_close_together
        if is_proven or are_tickers:
            return seen if is_proven else None
        others = [k for k in self.names if k not in (*seen.inside, *seen.bars)]
        has_volume = any(map(self._sample.is_whole, others))
        is_usual = list(seen.bars) == list(range(seen.bars.open, seen.bars.open + 4))
        is_short = len(others) < 6 and places[-1] - places[0] < 6
        return seen if is_short and (has_volume or (is_usual and len(others) < 2)) else None

    @cached_property
    def _named_range(self) -> tuple[int, int] | None:
        high, low = self._of_role("high", words.HIGH), self._of_role("low", words.LOW)
        if high is None or low is None:
            return None
        are_words = not may_be_ticker(self.names[high]) or self.is_one_assets or self._first(words.PRICE) is not None
        return (high, low) if are_words or self._has_named_bars() else None

    def _has_named_bars(self) -> bool:
        opening, high, low = (self._first(wanted) for wanted in (words.OPEN, words.HIGH, words.LOW))
        if opening is None or high is None:
            return False
        if sum(words.key(name) in words.FIELDS for name in self.names.values()) > 3:
            return True
        low = opening if low is None else low
        return are_ordered(
            Sample.of(self.table, [opening, high, low], self.asset_column, self.chosen), high, opening, low
        )

    def _are_tickers(self) -> bool:
        """PRC or RET among short names that are mostly no fields is a ticker like them."""
        keys = [words.key(name) for name in self.names.values()]
        are_short = all(len(key) <= _LONGEST_TICKER for key in keys if key in words.VALUES)
        n_fields = sum(key in words.FIELDS for key in keys)
        n_spelt_out = sum(bool(role) and not may_be_ticker(self.names[k]) for k, role in self._roles.items())
        return are_short and n_fields == 1 and len(keys) > 2 and n_spelt_out < 2

    @cached_property
    def _roles(self) -> dict[int, Role | None]:
        return {k: role_of(name) for k, name in self.names.items()}

    @cached_property
    def _sample(self) -> Sample:
        return Sample.of(self.table, list(self.names), self.asset_column, self.chosen)

    @property
    def _listed(self) -> str:
        return listed([*self.names.values()], 12)

    def _no_close(self) -> UnreadableFile:
        return UnreadableFile(f"it has no closing price among {self._listed}; set `column`")

    def _of_role(self, role: Role, spellings: tuple[str, ...]) -> int | None:
        found = self._first(spellings)
        return next((k for k, own in self._roles.items() if own == role), None) if found is None else found

    def _first(self, wanted: tuple[str, ...], among: list[int] | None = None) -> int | None:
        among = list(self.names) if among is None else among
        found = words.find([self.names[k] for k in among], wanted)
        return None if found is None else among[found]

    def _only(self, wanted: tuple[str, ...], among: list[int] | None = None) -> int | None:
        if (found := self._first(wanted, among)) is None:
            return None
        rivals = [
            self.names[k] for k in among or self.names if words.key(self.names[k]) == words.key(self.names[found])
        ]
        if len(rivals) > 1:
            raise UnreadableFile(
                f"it has several columns like {listed(rivals)}; name each by its asset, or set `column`"
            )
        return found
