"""A portfolio's returns against its value at risk. It is plain SVG, since a page may hold hundreds."""

import numpy as np
import polars as pl

from flows.report.drawing import COLOURS, GREY, as_uri

_WIDTH, _HEIGHT, _LEFT, _BOTTOM = 400, 250, 46, 22
_RED = "#b3261e"


def losses_against_limit(record: pl.DataFrame) -> str:
    """A data URI, or nothing if no outcome is known yet."""
    returns, limits = -record["realised_loss"].to_numpy().astype(float), -record["value_at_risk"].to_numpy()
    if np.isnan(returns).all() or not limits.any():
        return ""
    lowest, highest = np.nanmin([returns, limits]), max(np.nanmax(returns), -limits.max() / 2)
    step = (_WIDTH - _LEFT) / len(returns)
    places = _LEFT + step * (np.arange(len(returns)) + 0.5)

    def height(value: float) -> float:
        return 8 + (highest - value) / (highest - lowest) * (_HEIGHT - _BOTTOM - 12)

    def bars(chosen: np.ndarray, colour: str, least: float) -> str:
        path = "".join(
            f"M{x:.1f} {height(0):.0f}V{height(y):.0f}" for x, y in zip(places[chosen], returns[chosen], strict=True)
        )
        return f'<path d="{path}" stroke="{colour}" stroke-width="{min(max(0.7 * step, least), 12):.1f}"/>'

    line = " ".join(f"{x:.1f},{height(y):.1f}" for x, y in zip(places, limits, strict=True))
    labels = [(_LEFT - 5, height(value) + 4, "end", f"{value:.1%}") for value in (lowest, 0, highest)]
    labels += [
        (_LEFT, _HEIGHT - 4, "start", str(record["as_of"][0])),
        (_WIDTH, _HEIGHT - 4, "end", str(record["as_of"][-1])),
    ]
    text = "".join(f'<text x="{x}" y="{y:.0f}" text-anchor="{end}">{words}</text>' for x, y, end, words in labels)
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#566373">{text}'
        f"{bars(returns >= limits, GREY, 1)}{bars(returns < limits, _RED, 2.5)}"
        f'<polyline points="{line}" fill="none" stroke="{COLOURS[0]}" stroke-width="1.6"/></svg>'
    )
    return as_uri(svg.encode(), "image/svg+xml")
