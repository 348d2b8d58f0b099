"""What a night leaves in the Prefect UI."""

import json
import re
from typing import Any

from flows.feeds.expectations import Validation
from flows.report.board import Board
from flows.report.morning import Morning
from flows.report.summary import summary_lines


def leave_validation(board: Board, key: str, validation: Validation) -> None:
    if rows := validation.table():
        board.leave("table", key, json.dumps(rows), "What Great Expectations found in this load")


def leave_artifacts(board: Board, morning: Morning) -> None:
    when = f"{as_text(morning.name)}, {morning.as_of}"
    first, *rest = map(as_text, summary_lines(morning))
    board.leave("markdown", "summary", f"## {first}\n\n" + "\n".join(f"- {line}" for line in rest), when)
    ranks = [
        {key: row[key] for key in ("horizon", "rank", "model", "qlike", "in_confidence_set")}
        for row in morning.leaderboard
    ]
    weights = [row for row in morning.weights if row["weight"] >= 0.005]
    pages = {
        "leaderboard": f"## Leaderboard\n\n{_table(ranks)}",
        "weights": f"## Weights of half a percent or more\n\n{_table(weights)}",
        "data-quality": f"## Feeds\n\n{_table(morning.feeds)}\n\n## In quarantine\n\n{_table(morning.quarantine)}",
    }
    for key, markdown in pages.items():
        board.leave("markdown", key, markdown, when)
    for name, image in morning.charts.items():
        if image:
            board.leave("image", f"chart-{name}", image, when)


def as_text(value: Any) -> str:
    """For Markdown, with a backslash before whatever could be markup. Prefect's UI does not decode entities."""
    text = "" if value is None else f"{value:.4f}" if isinstance(value, float) else str(value)
    return re.sub(r"[\\`*\[\]<>|&~#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", re.sub(r"[\r\n]+", " ", text))


def _table(rows: list[dict[str, Any]]) -> str:
    if not rows:
        return "Nothing."
    lines = [list(rows[0]), ["---"] * len(rows[0]), *([as_text(value) for value in row.values()] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
