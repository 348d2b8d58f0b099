"""A caller's frame of returns, checked for the usual mistakes."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covmodels.arrays import Array, Days, dates_of
from covmodels.engine.history.frequency import Era, eras_of, frequency_of
from covmodels.wording import listed

_PERIODS_A_YEAR = {"daily": 252, "weekly": 52, "monthly": 12}
_RARE_VOLATILITY, _ABSURD_VOLATILITY = 1.5, 3.0
_DEVIATION_PER_MEDIAN_SIZE = 1.48
_CALLER = 4


@dataclass(frozen=True)
class Returns:
    series: dict[str, tuple[Days, Array]]
    """The dates on which each has a value, and those values."""
    labels: dict[str, Hashable]
    """The caller's own label for each name, in the caller's order."""
    market: str | None

    @property
    def eras(self) -> list[Era]:
        return eras_of([days for name, (days, _) in self.series.items() if name != self.market])


def checked_returns(data: Any, market: Hashable | None) -> Returns:
    frame = indexed_by_date(data)
    days, names = days_of(frame.index), [str(label) for label in frame.columns]
    if repeated := sorted(set(pd.Index(names)[pd.Index(names).duplicated()])):
        raise ValueError(f"returns has duplicate names: {listed(repeated)}; give each column a name of its own")
    series = {}
    for name, (_, column) in zip(names, frame.items(), strict=True):
        values = _numbers(name, column)
        if (is_infinite := np.isinf(values)).any():
            raise ValueError(f"{name} has an infinite return on {days[is_infinite][0]}; make it NaN if it is unknown")
        if (is_known := ~np.isnan(values)).any():
            series[name] = days[is_known], values[is_known]
    if not series:
        raise ValueError("returns holds no value")
    proxy = None if market is None else str(market)
    if proxy is not None and (proxy not in series or len(series) == 1):
        raise ValueError(f"market must name a column of returns beside the assets', and {market!r} is none")
    _refuse_levels(series)
    _check_unit(series)
    return Returns(series, dict(zip(names, frame.columns, strict=True)), proxy)


def indexed_by_date(data: Any) -> pd.DataFrame:
    frame = data.to_frame() if hasattr(data, "to_frame") else data
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            "returns must be a pandas frame indexed by date, or a polars frame with a date column, "
            f"not {type(data).__name__}"
        )
    if dates_of(frame) is not None:
        return frame
    for position, (label, column) in enumerate(frame.items()):
        if dates_of(pd.Series(index=pd.Index(column), dtype=float)) is not None:
            others = np.arange(frame.shape[1]) != position
            return frame.iloc[:, others].set_axis(pd.Index(column, name=label))
    raise ValueError("returns has no dates: index it by date, or give it a column of dates")


def days_of(index: pd.Index) -> Days:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    days = pd.DatetimeIndex(index).tz_localize(None).to_numpy().astype("datetime64[D]")
    if np.isnat(days).any():
        raise ValueError(f"row {np.isnat(days).argmax()} of returns has no date")
    steps = np.diff(days).astype(int)
    if (steps < 0).any():
        at = int((steps < 0).argmax())
        raise ValueError(f"the dates are out of order: {days[at + 1]} follows {days[at]}; sort them, oldest first")
    if (steps == 0).any():
        raise ValueError(f"returns has a duplicate date, {days[steps.argmin()]}; it needs one row a period")
    return days


def _numbers(name: str, column: pd.Series) -> Array:
    if column.dtype.kind not in "bcmM":
        try:
            return column.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            pass
    raise ValueError(f"column {name} does not hold numbers; returns needs one column an asset, and nothing else")


def _refuse_levels(series: dict[str, tuple[Days, Array]]) -> None:
    """A bill's return is always positive too, but it is small, and it is not a frame's only kind of series."""
    positive = {name: values for name, (_, values) in series.items() if len(values) > 5 and values.min() > 0}
    levels = [name for name, values in positive.items() if len(positive) == len(series) or np.median(values) > 0.2]
    if levels:
        raise ValueError(
            f"{listed(levels)}: these look like prices or gross returns, not returns. "
            "Pass log returns, such as np.log(prices).diff()"
        )


def _check_unit(series: dict[str, tuple[Days, Array]]) -> None:
    per_year = _PERIODS_A_YEAR[frequency_of([days for days, _ in series.values()])]
    volatilities = {
        name: _DEVIATION_PER_MEDIAN_SIZE * np.median(np.abs(values)) * np.sqrt(per_year)
        for name, (_, values) in series.items()
    }
    usual, advice = np.median(list(volatilities.values())), "Returns must be decimals; divide percent by 100"
    if usual > _ABSURD_VOLATILITY:
        raise ValueError(f"the returns look like percent: as decimals their volatility is {usual:.0%} a year. {advice}")
    limit = _RARE_VOLATILITY if usual > _RARE_VOLATILITY else _ABSURD_VOLATILITY
    if wild := [name for name, own in volatilities.items() if own > limit]:
        message = f"{listed(wild)} may be in percent: as decimals the volatility is over {limit:.0%} a year. {advice}"
        warnings.warn(message, stacklevel=_CALLER)
