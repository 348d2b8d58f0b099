"""The portfolios' figures in the store."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from flows.store.database import Database, Record
from flows.store.origins import RISK_TABLES
from flows.store.scripts import query

_ON = "as_of in (select unnest(?::date[]))"
_PAIRS = "(as_of, portfolio) in (select (unnest(?::date[]), unnest(?::varchar[])))"


def origins_to_measure(db: Database) -> pl.DataFrame:
    return db.frame("select as_of, run_id, setup, len(asset_ids) as n_assets from result.origins order by as_of")


def measured_inputs(db: Database) -> pl.DataFrame:
    return db.frame("select as_of, portfolio, inputs from result.portfolios")


def newest_portfolios(db: Database) -> list[str]:
    newest = "as_of = (select max(as_of) from result.portfolios)"
    return db.column(f"select portfolio from result.portfolios where {newest}")


def delete_figures(db: Database, chosen: pl.DataFrame) -> None:
    """By `as_of` and `portfolio`."""
    for table in (*RISK_TABLES, "portfolio_outcomes") if chosen.height else ():
        db.run(f"delete from result.{table} where {_PAIRS}", chosen["as_of"].to_list(), chosen["portfolio"].to_list())


def add_figures(db: Database, parts: Sequence[Mapping[str, pl.DataFrame]]) -> None:
    """Each part has rows by table."""
    for table in dict.fromkeys(table for part in parts for table in part):
        db.insert(
            f"result.{table}", pl.concat([part[table] for part in parts if table in part], how="vertical_relaxed")
        )


def covered_holdings(db: Database, dates: Sequence[date]) -> pl.DataFrame:
    return db.frame(
        f"select as_of, portfolio, asset, weight from result.holdings where is_covered and {_ON}", list(dates)
    )


def stored_volatilities(db: Database, dates: Sequence[date]) -> pl.DataFrame:
    return db.frame(f"select as_of, horizon, portfolio, volatility from result.portfolio_risk where {_ON}", list(dates))


def delete_outside(db: Database, dates: Sequence[date]) -> None:
    db.run(f"delete from result.outside_cells where {_ON}", list(dates))


def outside_cells(db: Database, dates: Sequence[date]) -> pl.DataFrame:
    return db.frame(f"from result.outside_cells where {_ON}", list(dates))


def unrealised(db: Database, dates: Sequence[date]) -> list[tuple[date, int, date, list[str]]]:
    """The date, the horizon, when it matured, and the portfolios."""
    return db.rows(query("unrealised_portfolios"), list(dates))


def add_outcomes(db: Database, returns: list[Record], outcomes: list[Record]) -> None:
    """An outcome from before portfolios had figures stays as it is."""
    db.insert("result.portfolio_returns", returns)
    chosen, dates = (
        f"from result.portfolio_outcomes where not is_replayed and {_ON}",
        [*{row["as_of"] for row in outcomes}],
    )
    known = set(db.rows(f"select as_of, horizon, portfolio {chosen}", dates))
    db.insert(
        "result.portfolio_outcomes",
        [row for row in outcomes if (row["as_of"], row["horizon"], row["portfolio"]) not in known],
    )


def tail_record(db: Database, as_of: date, n_dates: int, frequency: str, level: float) -> pl.DataFrame:
    return db.frame(query("tail_record"), as_of, n_dates, frequency, level)


def replace_backtests(db: Database, as_of: date, rows: list[Record]) -> None:
    db.run("delete from result.tail_backtests")
    db.insert("result.tail_backtests", [row | {"as_of": as_of} for row in rows])
