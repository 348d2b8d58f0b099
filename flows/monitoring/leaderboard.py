"""Ranking the models, on dates that they all share and under today's settings only."""

from typing import Any

import polars as pl

from covmodels.engine.members import COMBINATIONS
from covmodels.evaluation import confidence_set_p_values, diebold_mariano
from covmodels.evaluation.elements import ranks_of
from covmodels.evaluation.inference import overlap_of, testable
from flows.monitoring.reach import Reach
from flows.store.alerts import Alert, open_alerts, sync_conditions
from flows.store.database import Database
from flows.store.origins import horizons_on
from flows.store.rankings import replace_verdicts, scores_to_rank

_FEWEST_DATES = 20
_FEWEST_INDEPENDENT = 8
_REPLICATIONS = 500
_OUT, _BACK_IN = 0.1, 0.2


def rank_models(db: Database, reach: Reach, *, has_nights: bool) -> None:
    """`has_nights` says whether the intraday matrices cover the whole day."""
    as_of, since = reach.as_of, reach.since(db, _FEWEST_INDEPENDENT)
    since = {horizon: since[horizon] for horizon in horizons_on(db, as_of) if horizon in since}
    scores = scores_to_rank(db, reach.basis, as_of, since, COMBINATIONS)
    rows = [row for own in scores.partition_by("horizon") for row in _ranked(own, reach, has_nights=has_nights)]
    already = [alert["subject"] for alert in open_alerts(db, "combined_outranked")]
    outranked = [
        Alert(
            "warning",
            "combined_outranked",
            subject,
            f"At {subject}, combined is outside the 90% confidence set by QLIKE, at rank {row['rank']}.",
        )
        for row in rows
        if (row["model"], row["loss"]) == ("combined", "qlike") and row["confidence_p_value"] is not None
        if row["confidence_p_value"] <= (_BACK_IN if (subject := f"horizon {row['horizon']}") in already else _OUT)
    ]
    with db.transaction():
        replace_verdicts(db, "leaderboard", as_of, rows)
        sync_conditions(db, as_of, ["combined_outranked"], outranked)


def _ranked(scores: pl.DataFrame, reach: Reach, *, has_nights: bool) -> list[dict[str, Any]]:
    counts = dict(scores.group_by("proxy").agg(pl.col("as_of").n_unique()).rows())
    is_complete = counts.get("intraday", 0) >= 0.9 * counts["daily"] and has_nights
    proxy, horizon, rows = "intraday" if is_complete else "daily", scores["horizon"][0], []
    for (loss,), own in scores.filter(proxy=proxy).partition_by("loss", as_dict=True).items():
        table = _on_common_dates(own.pivot("model", index="as_of", values="value", sort_columns=True).sort("as_of"))
        models, losses = table.columns[1:], table[:, 1:].to_numpy()
        periods, means = reach.timeline.indices(table["as_of"].to_numpy()), losses[-reach.n_dates :].mean(axis=0)
        tests: dict[str, Any] = {
            name: [None] * len(models)
            for name in ("confidence_p_value", "statistic_against_combined", "p_value_against_combined")
        }
        if table.height >= _FEWEST_DATES and (places := testable(periods, horizon, _FEWEST_INDEPENDENT)) is not None:
            losses, overlap = losses[places], overlap_of(periods[places], horizon)
            verdict = diebold_mariano(losses, losses[:, [models.index("combined")]], overlap)
            p_values = confidence_set_p_values(losses, max(10, 2 * overlap), _REPLICATIONS)
            tests = dict(zip(tests, (column.tolist() for column in (p_values, *verdict)), strict=True))
        rows += [
            {
                "horizon": horizon,
                "model": model,
                "proxy": proxy,
                "loss": loss,
                "value": means[k],
                "rank": int(rank),
                "n_dates": min(table.height, reach.n_dates),
            }
            | {name: column[k] for name, column in tests.items()}
            for k, (model, rank) in enumerate(zip(models, ranks_of(means), strict=True))
        ]
    return rows


def _on_common_dates(table: pl.DataFrame) -> pl.DataFrame:
    """A model with too few dates is left unranked, rather than cutting the others' record down to its own."""
    counts = {model: table[model].count() for model in table.columns[1:] if model != "combined"}
    needed = min(_FEWEST_DATES, max(counts.values(), default=0))
    for model in sorted(counts, key=counts.__getitem__):
        if table.drop_nulls().height >= needed:
            break
        table = table.drop(model)
    return table.drop_nulls()
