"""Vega-Lite specifications as images, rendered offline."""

import base64
import json
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flows.workspace.helpers import DRAUGHTSMAN, done_by

COLOURS = ["#2b6cb0", "#dd7a1f", "#2f9e77", "#b8467d", "#7459b5", "#c9a412", "#3aa6c4", "#8a5a3c", "#5f7d2b"]
GREY = "#aab2bd"
_STYLE = {
    "aria": False,
    "font": "Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "range": {"category": COLOURS},
    "axis": {
        "labelFontSize": 11,
        "titleFontWeight": "normal",
        "gridColor": "#eceff3",
        "domainColor": GREY,
        "tickColor": GREY,
    },
    "legend": {"labelFontSize": 11, "title": None, "titleFontWeight": "normal"},
    "header": {"labelFontSize": 12, "title": None},
}


def drawn(rows: list[dict[str, Any]], **specification: Any) -> str:
    """A data URI. As an image, nothing in it can act on the page."""
    whole = json.dumps({"data": {"values": rows}, "config": _STYLE, **specification}, default=str)
    svg = done_by(DRAUGHTSMAN, whole)
    return as_uri(svg.encode(), "image/svg+xml")


def as_uri(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def png(pixels: NDArray[np.uint8]) -> bytes:
    """From rows of RGB pixels."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    header = struct.pack(">IIBBBBB", pixels.shape[1], len(pixels), 8, 2, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")


def encoded(name: str, kind: str = "quantitative", title: str | None = None, **more: Any) -> dict[str, Any]:
    return {"field": name, "type": kind, "title": title, **more}
