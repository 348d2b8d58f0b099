"""The four charts of a night."""

from typing import Any

import numpy as np
import polars as pl
from scipy.cluster.hierarchy import leaves_list, linkage

from covmodels.arrays import Array, to_correlation
from flows.report.drawing import COLOURS, GREY, as_uri, drawn, encoded, png

MOST_NAMED_ASSETS = 40
_MOST_MODELS = 8
_MOST_POINTS = 160
_PERCENT = {"format": "%"}
_DATES = encoded("date", "temporal", scale={"type": "utc"}, axis={"grid": False, "tickCount": 8})
_SHADES = np.array([[176, 74, 22], [247, 247, 247], [23, 74, 140]])


def forecast_against_realised(outcomes: list[dict[str, Any]]) -> str:
    rows = [
        {
            "date": row["as_of"],
            "portfolio": row["portfolio"].replace("_", " "),
            "kind": kind,
            "value": row[f"{kind}_annualised_volatility"],
        }
        for row in outcomes
        for kind in ("realised", "forecast")
    ]
    if not rows:
        return ""
    colour = encoded(
        "kind",
        "nominal",
        scale={"domain": ["realised", "forecast"], "range": [GREY, COLOURS[0]]},
        legend={"orient": "bottom"},
    )
    encoding = {
        "x": _DATES,
        "y": encoded("value", axis=_PERCENT),
        "color": colour,
        "column": encoded("portfolio", "nominal"),
    }
    return drawn(
        rows,
        mark={"type": "line", "strokeWidth": 1.6, "point": len(rows) < 20},
        encoding=encoding,
        width=470,
        height=220,
    )


def heat_map(assets: list[str], covariance: Array) -> str:
    """Assets that move together sit together. A large matrix is one pixel a pair, without names."""
    correlation = to_correlation(covariance)
    distances = np.maximum(1 - correlation[np.triu_indices(len(assets), 1)], 0)
    order = leaves_list(linkage(distances, "average")) if len(assets) > 2 else np.arange(len(assets))
    names, ordered = [assets[k] for k in order], correlation[np.ix_(order, order)]
    if len(assets) > MOST_NAMED_ASSETS:
        pixels = np.stack([np.interp(ordered, [-1, 0, 1], shade) for shade in _SHADES.T], axis=-1)
        return as_uri(png(pixels.round().astype(np.uint8)), "image/png")
    rows = [
        {"row": row, "column": column, "place": i * len(names) + j, "value": round(ordered[i, j], 3)}
        for i, row in enumerate(names)
        for j, column in enumerate(names)
    ]
    axis: dict[str, Any] = {
        "sort": {"field": "place", "op": "min"},
        "axis": {"domain": False, "ticks": False, "labelLimit": 110},
    }
    scale = {
        "domain": [-1, 0, 1],
        "range": ["#{:02x}{:02x}{:02x}".format(*shade) for shade in _SHADES],
        "interpolate": "rgb",
    }
    encoding = {
        "x": encoded("column", "nominal", **axis),
        "y": encoded("row", "nominal", **axis),
        "color": encoded("value", scale=scale, legend=None),
    }
    return drawn(rows, mark="rect", encoding=encoding, width=420, height=420)


def term_structure(horizons: list[int], volatilities: Array, unit: str) -> str:
    """The median asset, within the middle half and the middle four fifths of the assets."""
    quantiles = np.quantile(volatilities, [0.1, 0.25, 0.5, 0.75, 0.9], axis=1).T.tolist()
    rows = [
        {"horizon": horizon} | dict(zip("abcde", own, strict=True))
        for horizon, own in zip(horizons, quantiles, strict=True)
    ]
    x = encoded(
        "horizon",
        title=f"horizon, {unit}s",
        scale={"type": "log", "nice": False},
        axis={"values": horizons, "format": "d"},
    )
    bands = [
        {
            "mark": {"type": "area", "opacity": 0.15, "color": COLOURS[0]},
            "encoding": {"y": encoded(low, axis=_PERCENT), "y2": {"field": high}},
        }
        for low, high in ("ae", "bd")
    ]
    median = {"mark": {"type": "line", "point": True, "color": COLOURS[0]}, "encoding": {"y": encoded("c")}}
    return drawn(rows, layer=[*bands, median], encoding={"x": x}, width=440, height=420)


def weights_over_time(weights: pl.DataFrame) -> str:
    dates = weights["as_of"].unique().sort(descending=True)
    if len(dates) < 2:
        return ""
    leaders = (
        weights.group_by("model")
        .agg(pl.col("weight").sum())
        .sort("weight", "model", descending=True)["model"]
        .head(_MOST_MODELS)
        .to_list()
    )
    shown = weights.filter(pl.col("as_of").is_in(dates.gather_every(len(dates) // _MOST_POINTS + 1).to_list()))
    place = pl.col("model").replace_strict(leaders, range(len(leaders)), default=len(leaders))
    names = [*leaders, "all others"]
    rows = shown.group_by(date="as_of", place=place).agg(pl.col("weight").sum()).sort("date", "place").to_dicts()
    colour = encoded("model", "nominal", scale={"domain": names, "range": [*COLOURS[: len(leaders)], "#d5dae1"]})
    encoding = {
        "x": _DATES,
        "y": encoded("weight", stack="normalize", axis=_PERCENT),
        "color": colour,
        "order": encoded("place"),
    }
    return drawn(
        [row | {"model": names[row["place"]]} for row in rows], mark="area", encoding=encoding, width=860, height=240
    )
