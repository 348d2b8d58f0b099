"""The kinds of chart that the studies draw."""

import math
from typing import Any

import numpy as np

from flows.report.drawing import COLOURS, GREY, encoded
from flows.studies.findings import Chart, Row
from flows.studies.trial import Trial

_MOST_DATES = 250
_MOST_COLUMNS = 4


def bars(caption: str, rows: list[Row], value: str, panel: str, label: str = "model") -> Chart:
    """One panel for each value of the column `panel`, with a scale of its own."""
    encoding = {
        "y": encoded(label, "nominal", sort=None),
        "x": encoded(value, title=value.replace("_", " "), axis={"format": ".3~g", "tickCount": 3}),
    }
    inner = {"mark": {"type": "bar", "color": COLOURS[0]}, "encoding": encoding, "width": 200}
    return Chart(caption, rows, _panels(inner, panel, rows) | {"resolve": {"scale": {"x": "independent"}}})


def curves(caption: str, rows: list[Row], x: str, y: str, colour: str, panel: str) -> Chart:
    """Against a logarithmic axis."""
    ticks = sorted({row[x] for row in rows})
    encoding = {
        "x": encoded(x, title=x.replace("_", " "), scale={"type": "log", "nice": False}, axis={"values": ticks}),
        "y": encoded(y, title=y.replace("_", " "), scale={"zero": False}, axis={"format": ".3~g"}),
        "color": encoded(colour, "nominal"),
    }
    inner = {"mark": {"type": "line", "point": True}, "encoding": encoding, "width": 200, "height": 200}
    return Chart(caption, rows, _panels(inner, panel, rows))


def through_time(caption: str, rows: list[Row]) -> Chart:
    """From rows of `date`, `series` and a share as `value`. The first series is the grey one."""
    names = list(dict.fromkeys(row["series"] for row in rows))
    encoding = {
        "x": encoded("date", "temporal", scale={"type": "utc"}, axis={"grid": False, "tickCount": 8}),
        "y": encoded("value", axis={"format": "%"}),
        "color": encoded("series", "nominal", scale={"domain": names, "range": [GREY, *COLOURS]}),
    }
    mark = {"type": "line", "strokeWidth": 1.2}
    return Chart(caption, rows, {"mark": mark, "encoding": encoding, "width": 820, "height": 260})


def volatility_paths(trial: Trial, what: str) -> Chart:
    stride, horizons = math.ceil(len(trial.dates) / _MOST_DATES), [target.horizon for target in trial.targets]
    series = {"realised": trial.realised} | {model: trial.of(model) for model in trial.models}
    rows = [
        {"date": day, "series": name, "value": value}
        for name, matrices in series.items()
        for day, value in zip(
            trial.dates[::stride], np.sqrt(252 * matrices.mean(axis=(1, 2)) / horizons)[::stride], strict=True
        )
    ]
    return through_time(f"Annualised volatility of the equal-weighted portfolio over {what}, by origin", rows)


def _panels(inner: dict[str, Any], panel: str, rows: list[Row]) -> dict[str, Any]:
    order = list(dict.fromkeys(row[panel] for row in rows))
    facet = encoded(panel, "nominal", sort=order, header={"title": panel.replace("_", " ")})
    return {"facet": facet, "spec": inner, "columns": _MOST_COLUMNS}
