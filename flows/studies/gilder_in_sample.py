"""Gilder's in-sample part: every model is fitted once, to the window before the first forecast."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from covmodels.engine.members import Member
from covmodels.estimates import Estimated
from covmodels.gate import positive_definite
from covmodels.protocol import CannotFit
from flows.issuing.windows import Windows
from flows.studies.findings import Row
from flows.studies.lab import Forecasts, Lab
from flows.studies.trial import Target

_SIGNIFICANT = 1.96


class InSample:
    def __init__(self, lab: Lab, windows: Windows, members: list[Member], end: int, n_periods: int) -> None:
        self._lab, self._windows, self._members = lab, windows, members
        self.first, self.end = max(end - n_periods, lab.sample.start), end
        origin = windows.on(lab.day(end), end - self.first, lab.assets)
        self._fits = {}
        for member in members:
            model = member.build()
            try:
                fit = model.fit(origin.window) if origin and not model.unsuitable(origin.window) else None
            except CannotFit:
                continue
            if isinstance(fit, Estimated):
                self._fits[member.name] = fit
                for fallback in fit.fallbacks:
                    lab.note(f"In sample, {member.name}: {fallback}.")

    def parameters(self) -> list[Row]:
        return [
            {"model": name, **own._asdict()}
            for name, fit in self._fits.items()
            for own in sorted(fit.estimates(), key=lambda own: self._place(own.series))
        ]

    def forecasts(self, members: list[Member], targets: list[Target]) -> Forecasts:
        """With the parameters of the whole window, and otherwise from what each origin knew."""
        found = self._lab.forecast([own for own in members if own.name not in self._fits], targets, self._windows)
        return {
            own.name: found[own.name] if own.name in found else dict(self._hindcasts(own, targets)) for own in members
        }

    def implied(self, weekly: pl.DataFrame) -> list[Row]:
        within = pl.col("end").is_between(self._lab.day(self.first), self._lab.day(self.end), "right")
        weeks = weekly.filter(
            within, pl.col("date") == pl.col("end"), pl.col("asset").is_in(self._lab.assets) | pl.col("is_market")
        )
        means = weeks.group_by("asset", "horizon").agg(pl.col("beta", "variance", "skewness").mean(), n_weeks=pl.len())
        return means.sort("asset", "horizon").to_dicts()

    def _hindcasts(self, member: Member, targets: list[Target]) -> Iterator[tuple[Target, np.ndarray]]:
        hindcast, periods = self._fits[member.name].hindcast, self._lab.history.timeline.periods[: self.end + 1]
        is_observed = np.isin(periods, self._windows.realised.days) | (member.feed == "daily")
        for target in targets:
            if hindcast and (n_ago := int(is_observed[target.origin + 1 :].sum())):
                yield target, positive_definite(hindcast(n_ago, target.horizon))[0]

    def _place(self, series: str) -> int:
        return self._lab.assets.index(series) if series in self._lab.assets else len(self._lab.assets)


def cholesky_summary(parameters: list[Row]) -> list[Row]:
    rows, own = [], [row for row in parameters if row["model"] == "cholesky_arma"]
    for name in dict.fromkeys(row["parameter"] for row in own):
        values, errors = np.array(
            [(row["value"], row["standard_error"]) for row in own if row["parameter"] == name], float
        ).T
        rows.append(
            {"parameter": name, "mean": values.mean(), "least": values.min(), "greatest": values.max()}
            | {"n_significant": np.sum(np.abs(values) > _SIGNIFICANT * errors), "n_elements": len(values)}
        )
    return rows
