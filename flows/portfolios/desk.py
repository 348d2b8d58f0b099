"""Bringing the portfolios' figures up to date with the stored forecasts and the delivered holdings."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import polars as pl

from covmodels.engine.setup import has_same_returns
from flows.cleaning.daily.assembly import DailyData
from flows.issuing.basis import basis_of
from flows.portfolios.figures import Before, figures, matched
from flows.portfolios.market import prepared_market, stored_market
from flows.portfolios.outcomes import realise
from flows.portfolios.plan import plan_figures
from flows.portfolios.valuation import Valuation
from flows.store import risk
from flows.store.database import Database
from flows.store.matrices import read_many
from flows.store.positions import snapshots

_MOST_DATES, _MOST_CELLS = 50, 1_000_000
"""Read and written at once."""


class RiskDesk:
    def __init__(self, db: Database, data: DailyData) -> None:
        """A forecast of another frequency or currency is left as it is, since its returns cannot be made again."""
        self._db, self._history, settings = db, data.history, data.money.settings
        setup, origins = basis_of(data.history, settings.universe).setup, risk.origins_to_measure(db)
        alike = [own for own in origins["setup"].unique() if has_same_returns(own, setup)]
        origins = origins.filter(pl.col("setup").is_in(alike), pl.col("as_of").is_in(data.history.origins))
        self.snapshots, self.valuation = snapshots(db), Valuation(db, data)
        self.dates: list[date] = origins["as_of"].to_list()
        self._plan = plan_figures(origins, self.snapshots, risk.measured_inputs(db), settings)
        self._outside = {*settings.benchmarks.values(), *filter(None, [data.history.market])}
        largest = max(origins["n_assets"].to_list(), default=1)
        self._at_once = max(
            1, min(_MOST_DATES, _MOST_CELLS // (largest * max(largest, self._plan.held["portfolio"].n_unique())))
        )
        self.due: list[date] = self._plan.held.filter("is_due")["as_of"].unique().sort().to_list()

    def measure(self) -> Iterator[int]:
        """Yields the count of dates that are stored so far."""
        with self._db.transaction():
            risk.delete_figures(self._db, self._plan.withdrawn)
        for first in range(0, len(self.due), self._at_once):
            dates = self.due[first : first + self._at_once]
            with self._db.transaction():
                self._measure(dates)
            yield first + len(dates)

    def realise(self) -> Iterator[None]:
        matured = risk.unrealised(self._db, self.dates)
        for first in range(0, len(matured), step := self._at_once * len(self._history.periods.horizons)):
            with self._db.transaction():
                realise(self._db, self._history, matured[first : first + step])
            yield

    def _measure(self, dates: list[date]) -> None:
        db, history, parts = self._db, self._history, []
        planned = self._plan.held.filter(pl.col("as_of").is_in(dates))
        risk.delete_figures(db, planned.filter("is_due", pl.col("measured_from").is_not_null()))
        risk.delete_outside(db, dates)
        previous = {day: before for before, day in pairwise(self.dates) if day in dates}
        earlier = list(previous.values())
        forecasts, outside = read_many(db, [*dates, *earlier], "forecast", "combined"), risk.outside_cells(db, earlier)
        weights, volatilities = risk.covered_holdings(db, earlier), risk.stored_volatilities(db, earlier)
        for held in planned.partition_by("as_of"):
            as_of, due, before = held["as_of"][0], held.filter("is_due"), None
            needed = held.filter(pl.col("is_due") | pl.col("portfolio").is_in(due["benchmark"].drop_nulls().implode()))
            market, returns = prepared_market(history, as_of, forecasts[as_of], self._outside)
            holdings = matched(self.valuation.weights(needed, as_of), market, history)
            if (day := previous.get(as_of)) and (known := volatilities.filter(as_of=day)).height:
                before = Before(
                    stored_market(day, forecasts[day], outside.filter(as_of=day)),
                    weights.filter(as_of=day),
                    {(horizon, name): value for _, horizon, name, value in known.rows()},
                    history.timeline.periods_per_year(day),
                )
            parts.append(
                rows := figures(due, holdings, market, returns, before, history)
                | {"outside_cells": market.outside_cells}
            )
            outside, weights, volatilities = (
                pl.concat([old, new.select(old.columns)], how="vertical_relaxed")
                for old, new in (
                    (outside, rows["outside_cells"]),
                    (weights, rows["holdings"].filter("is_covered")),
                    (volatilities, rows["portfolio_risk"]),
                )
            )
        risk.add_figures(db, parts)
