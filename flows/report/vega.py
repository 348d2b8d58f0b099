"""The renderer of charts, as a helper."""

import json
import os


def prepare() -> None:
    # Charts come last in a run, so all else goes first.
    os.nice(5)
    work(json.dumps({"data": {"values": [{"x": 1}]}, "mark": "line", "encoding": {"x": {"field": "x"}}}))


def work(specification: str) -> str:
    import vl_convert

    return vl_convert.vegalite_to_svg(specification, allowed_base_urls=[])
