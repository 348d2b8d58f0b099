"""The night's page: one HTML file that needs no network."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from flows.monitoring.grouping import grouped
from flows.report.charts import MOST_NAMED_ASSETS
from flows.report.morning import Morning
from flows.workspace.files import replacing

_LIGHTS = {"green": "ok", "yellow": "warning", "red": "error"}


def rendered(template: str, **content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("flows.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["percent"] = lambda value, form=".1%": "" if value is None else format(value, form)
    environment.filters["points"] = lambda value: "" if value is None else f"{100 * value:+z.2f}"
    environment.filters["grouped"] = grouped
    return environment.get_template(template).render(content)


def write_pages(morning: Morning, folder: Path) -> Path:
    ranks = {(row["model"], row["horizon"]): row for row in morning.leaderboard}
    weights = {(row["model"], row["horizon"]): row["weight"] for row in morning.weights}
    models = list(dict.fromkeys(model for model, _ in [*ranks, *weights]))
    text = rendered(
        "night.html",
        m=morning,
        ranks=ranks,
        weights=weights,
        models=models,
        most_named=MOST_NAMED_ASSETS,
        lights=_LIGHTS,
    )
    for name in (f"{morning.as_of}.html", "latest.html"):
        with replacing(folder / name) as path:
            path.write_text(text, encoding="utf-8")
    return folder / "latest.html"
