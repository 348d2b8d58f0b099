"""Which dates have been issued, are planned, or wait to be scored."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from flows.store.database import Database, Record
from flows.store.matrices import delete_matrices
from flows.store.migrations import checked_format

RISK_TABLES = ("portfolios", "holdings", "portfolio_risk", "position_risk", "tail_risk", "portfolio_returns")
DATED_TABLES = (
    "origins",
    "windows",
    "coverage",
    "forecast_sets",
    "fits",
    "weights",
    "superseded",
    "outside_cells",
    *RISK_TABLES,
)
RECORD_TABLES = ("scores", "evidence", "squared_errors", "portfolio_outcomes")


class StoredOrigin(NamedTuple):
    as_of: date
    run_id: str
    setup: str
    periods_per_year: int
    asset_ids: list[int]
    members: list[str]


class StoredWindow(NamedTuple):
    as_of: date
    currency: str | None
    window_length: int
    is_synchronised: bool
    lagging_assets: list[str]


class ForecastSet(NamedTuple):
    as_of: date
    horizon: int
    working_file: str | None
    lag_treatment: str | None


class Basis(NamedTuple):
    """What a record must share with tonight's forecast to count."""

    setup: str
    lag_treatment: str


def add_origin(db: Database, origin: StoredOrigin, window: StoredWindow, sets: list[ForecastSet]) -> None:
    db.insert("result.origins", [origin._asdict()])
    db.insert("result.windows", [window._asdict()])
    db.insert("result.forecast_sets", [own._asdict() for own in sets])


def lagging_assets(db: Database, as_of: date) -> list[str]:
    """A store that no run has yet brought up to date has none."""
    known = checked_format(db) > 1 and db.value("select lagging_assets from result.windows where as_of = ?", as_of)
    return known or []


def is_lag_unchecked(db: Database) -> bool:
    """Whether the record is from a release that knew no lead and lag, and has not been looked at since."""
    return db.recall("lag_unchecked") is not None


def settle_lag(db: Database, *, has_lag: bool) -> None:
    """At one period's horizon, lead and lag change neither what is forecast nor its score."""
    db.run("update result.forecast_sets set lag_treatment = 'unscored' where horizon > 1 and ?", has_lag)
    db.run("delete from meta.state where key = 'lag_unchecked'")


def add_weights(db: Database, as_of: date, weights: Mapping[int, Mapping[str, float]]) -> None:
    rows = [
        {"as_of": as_of, "horizon": horizon, "model": name, "weight": weight}
        for horizon, own in weights.items()
        for name, weight in own.items()
    ]
    db.insert("result.weights", rows)


def add_fits(db: Database, fits: list[Record]) -> None:
    db.insert("result.fits", fits)


def delete_date(db: Database, as_of: date) -> None:
    for table in DATED_TABLES:
        db.run(f"delete from result.{table} where as_of = ?", as_of)
    for table in RECORD_TABLES:
        db.run(f"delete from result.{table} where as_of = ? and not is_replayed", as_of)
    delete_matrices(db, "as_of = ?", as_of)


def newest_date(db: Database) -> date | None:
    return db.value("from result.newest" if checked_format(db) > 1 else "select max(as_of) from result.origins")


def supersede_after(db: Database, as_of: date, setup: str) -> None:
    """If that date has a forecast under this setup, later ones under another stay, but are not the newest."""
    if db.value("select setup = ? from result.origins where as_of = ?", setup, as_of):
        db.run("delete from result.superseded")
        db.run("insert into result.superseded select as_of from origins where as_of > ? and setup <> ?", as_of, setup)


def issued_dates(db: Database) -> set[date]:
    return set(db.column("select as_of from result.origins"))


def tried_dates(db: Database) -> set[date]:
    """Also those on which no model gave a forecast."""
    return set(db.column("select distinct as_of from result.fits"))


def newest_origin(db: Database, on_or_before: date | None = None) -> StoredOrigin | None:
    on_or_before = on_or_before or newest_date(db)
    found = origins_on(db, db.column("select max(as_of) from result.origins where as_of <= ?", on_or_before))
    return next(iter(found.values()), None)


def origins_on(db: Database, dates: Sequence[date]) -> dict[date, StoredOrigin]:
    columns = ", ".join(StoredOrigin._fields)
    rows = db.rows(f"select {columns} from result.origins where list_contains(?::date[], as_of)", list(dates))
    return {row[0]: StoredOrigin(*row) for row in rows}


def newest_setups(db: Database, count: int) -> list[tuple[date, str]]:
    """The newest first."""
    return db.rows(
        "select as_of, setup from result.origins where as_of <= ? order by 1 desc limit ?", newest_date(db), count
    )


def horizons_on(db: Database, as_of: date) -> list[int]:
    return db.column("select horizon from result.forecast_sets where as_of = ? order by 1", as_of)


def date_before(db: Database, as_of: date, horizon: int, frequency: str) -> date | None:
    alike = "from result.forecast_sets join origins using (as_of) where frequency = ? and horizon = ?"
    return db.value(f"select max(as_of) {alike} and as_of < ?", frequency, horizon, as_of)


def last_with_working_file(db: Database, before: date, horizon: int) -> date | None:
    kept = "from result.forecast_sets where as_of < ? and horizon = ? and working_file is not null"
    return db.value(f"select max(as_of) {kept}", before, horizon)


def unscored(db: Database) -> list[ForecastSet]:
    """The oldest first."""
    columns = ", ".join(ForecastSet._fields)
    rows = db.rows(f"select {columns} from result.forecast_sets where matured_on is null order by all")
    return list(map(ForecastSet._make, rows))


def count_failures(db: Database, model: str, dates: list[date]) -> int:
    return db.value(
        "select count(*) from fits where model = ? and status = 'failed' and as_of in ?::date[]", model, dates
    )


def newest_issued_or_planned(db: Database) -> date | None:
    return db.value("select max(as_of) from (select as_of from result.origins union all from result.planned)")


def add_to_plan(db: Database, dates: list[date]) -> None:
    db.insert("result.planned", {"as_of": dates})


def planned_before(db: Database, day: date) -> set[date]:
    return set(db.column("select as_of from result.planned where as_of < ?", day))


def clear_plan(db: Database, through: date) -> None:
    db.run("delete from result.planned where as_of <= ?", through)
