"""Two values for one asset and date. A few are corrections. More are a second series, which must replace nothing."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from covmodels.wording import listed
from flows.reading.grids.table import Table
from flows.reading.rows.columns import holds_labels, holds_text
from flows.reading.rows.layout import Source
from flows.workspace.errors import UnreadableFile

_MOST_ROWS = 500_000
_FAR = 1.15
_MOST_EXAMPLES = 500


@dataclass
class Clashes:
    """It keeps every value of a small file. Of a large one it keeps those of an even share of the assets' dates."""

    are_prices: bool
    _parts: list[pl.DataFrame] = field(default_factory=list)
    _n_rows: int = 0
    _one_in: int = 1

    def add(self, rows: pl.DataFrame) -> bool:
        """Whether enough has come in to be worth a check."""
        key = (pl.col("asset").hash(1) ^ pl.col("date").hash(2)).hash(3)
        rows = rows.select("asset", "date", "value", pl.col("line").cast(pl.Int64), key=key)
        self._parts.append(self._thinned(rows).drop_nulls())
        self._n_rows += self._parts[-1].height
        if self._n_rows <= _MOST_ROWS:
            return False
        kept = pl.concat(self._parts)
        while (n_keys := kept["key"].n_unique()) > _MOST_ROWS / 4:
            self._one_in *= 2
            kept = self._thinned(kept)
        if kept.height > n_keys:
            kept = kept.unique(["key", "value"], keep="last").filter(pl.int_range(pl.len()).over("key") < 10)
        self._parts, self._n_rows = [kept], kept.height
        return True

    def add_part(self, other: "Clashes", number: int) -> None:
        """One table of a file that has several. Its number stands for the line."""
        if other._parts:
            self._one_in = max(self._one_in, other._one_in)
            self.add(other._distinct().unique(["asset", "date"]).with_columns(line=number))

    def check(self, table: Table, sources: list[Source], *, is_whole: bool) -> None:
        if (found := self._by_asset()) is None or not (is_whole or found["is_many"].any()):
            return
        if not is_whole:
            found = found.filter("is_many")
        telling = _telling_column(table, sources, found["lines"].explode().head(_MOST_EXAMPLES).to_list())
        is_series = pl.col("is_many")
        if telling is not None:
            is_series |= (2 * pl.col("n_clashes") >= pl.col("n_dates")) | (pl.col("n_far") > 1)
        if names := found.filter(is_series)["asset"].to_list():
            raise UnreadableFile(f"it has several values a date for {listed(names)}{_remedy(table, sources, telling)}")
        if names := (found if telling is not None else found.filter(pl.col("n_far") > 0))["asset"].to_list():
            advice = "" if telling is None else f". If they are two series{_remedy(table, sources, telling)}"
            table.grid.warn(f"{listed(names)} has two values for one date, and the later line counts{advice}")

    def check_parts(self, names: list[str]) -> str | None:
        """Refuses a second series, and returns a warning about lesser clashes."""
        if (found := self._by_asset()) is None:
            return None
        worst = found.sort("is_many", "n_far", descending=True).row(0, named=True)
        parts = listed([names[number] for number in worst["lines"][0]])
        clash = f"two of its tables ({parts}) give different values for {worst['asset']}"
        if worst["is_many"]:
            raise UnreadableFile(f"{clash}; give each asset a name of its own, or deliver the tables as files")
        return f"{clash}; deliver the tables as files, so that the later one counts"

    def _thinned(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows if self._one_in == 1 else rows.filter(pl.col("key") % self._one_in == 0)

    def _distinct(self) -> pl.DataFrame:
        return self._thinned(pl.concat(self._parts)).unique(["asset", "date", "value"], keep="last")

    def _by_asset(self) -> pl.DataFrame | None:
        """The assets that have clashes."""
        if not self._parts or (rows := pl.concat(self._parts))["key"].n_unique() == rows.height:
            return None
        value, is_clash = pl.col("value"), pl.col("n_values") > 1
        is_far = (value.max() > _FAR * value.min()) & (value.min() > 0) & self.are_prices
        dates = self._distinct().group_by("asset", "date").agg(pl.col("line").sort(), n_values=pl.len(), is_far=is_far)
        assets = dates.group_by("asset").agg(
            n_dates=pl.len(),
            n_clashes=is_clash.sum(),
            n_surplus=(pl.col("n_values") - 1).sum(),
            n_far=pl.col("is_far").sum(),
            lines=pl.col("line").filter(is_clash).head(20),
        )
        n_dates, n_clashes, n_surplus = pl.col("n_dates"), pl.col("n_clashes"), pl.col("n_surplus")
        is_many = (n_surplus > pl.max_horizontal(5, n_dates / 5)) | ((n_clashes > 1) & (2 * n_clashes >= n_dates))
        is_everywhere = n_surplus.sum() > pl.max_horizontal(5, n_dates.sum() / 2)
        found = assets.with_columns(is_many=is_many | is_everywhere).filter(n_clashes > 0).sort("asset")
        return found if found.height else None


def _telling_column(table: Table, sources: list[Source], clashes: list[list[int]]) -> int | None:
    """A column of labels in which the clashing lines differ, such as an exchange or a share's series."""
    taken = {column for source in sources for column in (source.value_column, source.date_column, source.asset)}
    labels = [k for k in range(len(table.columns)) if k not in taken and holds_labels(table, k)][:20]
    if not labels:
        return None
    wanted, cells = list({line for lines in clashes for line in lines}), dict[int, list[object]]()
    for frame in table.batches():
        rows = frame.filter(pl.col("line").is_in(wanted)).unique("line").select("line", *map(str, labels))
        cells |= {line: own for line, *own in rows.rows()}
        if len(cells) == len(wanted):
            break
    ranked = []
    for place, k in enumerate(labels):
        n_told = sum(len({cells[line][place] for line in lines}) > 1 for lines in clashes)
        n_labels = len({own[place] for own in cells.values()})
        # Volumes differ from line to line too, but never come again.
        if 2 * n_told > len(clashes) and (holds_text(table, k) or n_labels < len(cells) or k < sources[0].value_column):
            ranked.append((-n_told, n_labels, not holds_text(table, k), k))
    return min(ranked)[-1] if ranked else None


def _remedy(table: Table, sources: list[Source], telling: int | None) -> str:
    if telling is None or not table.columns[telling]:
        return (
            ". Move ticks and bars to inbox/intraday; keep one table to a file, and one column to a name; "
            "in a file of several assets, call their column `asset`"
        )
    name, asset = table.columns[telling], sources[0].asset
    [(usual, _)] = Counter(row[telling] for row in table.sample).most_common(1)
    columns = ", ".join(f'"{table.columns[k]}"' for k in (asset, telling) if isinstance(k, int))
    both = f"named_by = [{columns}] to read each as an asset, or " if len(sources) == 1 else ""
    return f', which differ in {name}; set {both}where = {{ "{name}" = "{usual}" }} to keep one'
