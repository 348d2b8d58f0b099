"""The Great Expectations suites that every load passes through."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from flows.workspace.helpers import VALIDATOR, done_by


@dataclass(frozen=True)
class Rule:
    """`measure` must lie strictly between the bounds. A missing measure fails."""

    name: str
    measure: pl.Expr
    lowest: float
    highest: float
    reason: pl.Expr | str

    def reason_where(self, fails: pl.Expr) -> pl.Expr:
        reason = pl.lit(self.reason) if isinstance(self.reason, str) else self.reason
        return pl.col("reason").fill_null(pl.when(fails).then(reason.fill_null(self.name)))


_VALUE = pl.col("value")
_IS_VARIANCE = pl.col("asset_i") == pl.col("asset_j")
_SUITES = {
    "daily": [
        Rule("price is positive", _VALUE, 0, 1e15, pl.format("the price {} is not positive and finite", "delivered"))
    ],
    "returns": [
        Rule("return is possible", _VALUE, -10, 10, pl.format("the return {} is a total loss or absurd", "delivered"))
    ],
    "rates": [Rule("rate is plausible", _VALUE, -0.2, 3, pl.format("the rate {} is not plausible", "delivered"))],
    "fx": [Rule("rate is positive", _VALUE, 0, 1e15, pl.format("the rate {} is not positive and finite", "delivered"))],
    "realised": [
        Rule("assets are named", _IS_VARIANCE, -1, 2, "the row does not name two assets"),
        Rule("covariance is plausible", pl.col("covariance"), -10, 10, "the covariance is missing or absurd"),
        Rule(
            "variance is positive",
            pl.when(_IS_VARIANCE).then("covariance").otherwise(1),
            0,
            10,
            "the variance is not positive",
        ),
    ],
    "options": [
        Rule("asset is named", pl.col("asset").str.len_chars(), 0, 1000, "the row names no asset"),
        Rule("type is call or put", pl.col("is_call"), -1, 2, "the type is neither call nor put"),
        Rule("strike is positive", pl.col("strike"), 0, 1e15, "the strike is not positive"),
        Rule(
            "expiry is ahead",
            (pl.col("expiry") - pl.col("date")).dt.total_days(),
            -1,
            20_000,
            "the expiry is past or unreadable",
        ),
    ],
    "positions": [Rule("size is finite", pl.col("amount").fill_null(0), -1e18, 1e18, "the size is not finite")],
    "assets": [
        Rule("label is short", pl.col("value").str.len_chars(), 0, 1000, "the label is over 999 characters long")
    ],
    "intraday": [
        Rule("ticks remain", pl.col("n_ticks"), 4, 1e12, "fewer than 5 ticks pass the filters"),
        Rule(
            "ticks span the day", pl.col("coverage"), 0.75, 2, "its ticks cover less than three quarters of the session"
        ),
        Rule("variance is plausible", pl.col("variance"), 0, 1, "its realised variance is zero or absurd"),
    ],
}


@dataclass
class Validation:
    """Tallies by feed and expectation, for the artifact."""

    counts: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)

    def with_reasons(self, feed: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows that fail an expectation, and have no reason yet, get one."""
        rules, is_open = _SUITES[feed], rows["reason"].is_null()
        measures = rows.filter(is_open).select(rule.measure.cast(pl.Float64).alias(rule.name) for rule in rules)
        if not measures.height:
            return rows
        # A range expectation passes NaN and null.
        failures = _failing_rows(rules, measures.fill_nan(None).fill_null(np.inf))
        for rule in rules:
            checked, failed = self.counts.get((feed, rule.name), (0, 0))
            self.counts[feed, rule.name] = checked + measures.height, failed + len(failures[rule.name])
            if failures[rule.name]:
                failing = is_open.arg_true().gather(failures[rule.name]).to_list()
                rows = rows.with_columns(rule.reason_where(pl.int_range(pl.len()).is_in(failing)))
        return rows

    def table(self) -> list[dict[str, Any]]:
        return [
            {"feed": feed, "expectation": name, "rows": checked, "failed": failed, "success": not failed}
            for (feed, name), (checked, failed) in self.counts.items()
        ]


class QuickValidation(Validation):
    def with_reasons(self, feed: str, rows: pl.DataFrame) -> pl.DataFrame:
        return with_reasons_at_once(feed, rows)


def with_reasons_at_once(feed: str, rows: pl.DataFrame) -> pl.DataFrame:
    """The same rules for a preview, without the seconds that Great Expectations takes to start."""
    for rule in _SUITES[feed]:
        passes = rule.measure.cast(pl.Float64).is_between(rule.lowest, rule.highest, closed="none")
        rows = rows.with_columns(rule.reason_where(~passes.fill_null(False)))
    return rows


def _failing_rows(rules: list[Rule], measures: pl.DataFrame) -> dict[str, list[int]]:
    bounds = {rule.name: (rule.lowest, rule.highest) for rule in rules}
    return done_by(VALIDATOR, bounds, {name: measures[name].to_numpy() for name in bounds})
