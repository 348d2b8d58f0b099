"""The feed that runs a query, against SQLite and against the PostgreSQL that `.ci/with-postgresql` starts."""

import json
import logging
import os
import socket
import sys
import uuid
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from urllib.parse import quote

import numpy as np
import polars as pl
import pytest
from sqlalchemy import Engine, NullPool, create_engine, event, make_url, text
from typer.testing import CliRunner

import flows.cli.looking  # noqa: F401
from flows.cli.application import app
from flows.feeds import database_query
from flows.feeds.database_file import write_rows
from flows.reading.reader import Reading
from flows.workspace import clock
from flows.workspace.errors import UsageError
from flows.workspace.settings import FileFormat
from flows.workspace.settings_file import read_settings
from tests.flows.desk import QUICK, simulated_prices

PRICES = simulated_prices(100, ("007", "7", "B"))
SECRET = "s3cr3t@0f/the:desk%41"
QUERY = "select day as date, code as asset, price from closes where day between {start} and {end} order by 1, 2"


class Source:
    """A database of the team's, with an empty table of closes."""

    def __init__(self, url, address):
        self.url, self.address, self.engine = url, address, create_engine(url, poolclass=NullPool)
        self.is_sqlite = self.engine.name == "sqlite"
        self.run("create table closes (day date, code varchar(9), price numeric(12, 4))")

    def run(self, statement, rows=None):
        with self.engine.begin() as connection:
            result = connection.execute(text(statement), rows)
            return result.all() if result.returns_rows else None

    def add(self, prices):
        rows = prices.with_columns(pl.col("date").cast(pl.String)).unpivot(index="date").to_dicts()
        self.run("insert into closes values (:date, :variable, :value)", rows)


@pytest.fixture
def sqlite(desk):
    return Source(f"sqlite:///{desk.root}/team.db", "sqlite:///team.db")


@pytest.fixture
def postgresql(monkeypatch):
    """With a user and a schema of its own."""
    if not (given := os.environ.get("COVCAST_TEST_POSTGRESQL")):
        pytest.skip("there is no PostgreSQL to test against; `.ci/with-postgresql make test` starts one")
    server, name = make_url(given), f"desk_{uuid.uuid4().hex}"
    monkeypatch.setenv("TEAM_PASSWORD", SECRET)
    address = f"postgresql://{name}:${{TEAM_PASSWORD}}@{server.host}:{server.port}/{server.database}"
    with create_engine(server, poolclass=NullPool, isolation_level="AUTOCOMMIT").connect() as owner:
        owner.execute(text(f"create user {name} password '{SECRET}'; create schema authorization {name}"))
        yield Source(server.set(username=name, password=SECRET), address)
        owner.execute(text(f"drop owned by {name} cascade; drop user {name}"))


@pytest.fixture(params=["sqlite", "postgresql"])
def source(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def told(desk, caplog, capfd):
    """Gives all that was logged, printed, stored or written."""
    caplog.set_level(logging.DEBUG)

    def everything():
        files = [path for path in desk.root.rglob("*") if path.is_file() and path.name != "covcast.toml"]
        stored = desk.sql("from runs").write_json() + desk.sql("from alerts").write_json()
        return "".join([stored, caplog.text, *capfd.readouterr(), *(path.read_text("latin-1") for path in files)])

    return everything


def connect(desk, address, query=QUERY, feed="daily", timeout="20s", more=""):
    table = f"[databases.team]\nurl = {json.dumps(address)}\nquery = {json.dumps(query)}\nfeed = '{feed}'\n"
    desk.configure(f"{QUICK}{table}[fetching]\npause = '0s'\nretries = 1\ntimeout = '{timeout}'\n{more}")
    return desk


def failures(desk):
    return desk.column("select message from alerts where kind = 'fetch_failed' and is_open")


def log_returns(desk, asset):
    return desk.column("select log_return from returns where asset = ? order by date", asset)


def test_later_queries_overlap_with_dates_that_are_bound(desk, source, monkeypatch):
    monkeypatch.setattr(database_query, "BATCH_CELLS", 100)
    sent = []

    def listen(connection, cursor, statement, parameters, *rest):
        if "from closes" in statement:
            sent.append((statement, list(map(str, parameters if source.is_sqlite else parameters.values()))))

    event.listen(Engine, "before_cursor_execute", listen)
    try:
        source.add(PRICES.head(95))
        connect(desk, source.address).ingest()
        source.add(PRICES.tail(5))
        desk.ingest().ingest().ingest()
    finally:
        event.remove(Engine, "before_cursor_execute", listen)
    starts = [date(2000, 1, 1), *(PRICES[row, "date"] - timedelta(14) for row in (94, 99, 99))]
    assert [sorted(dates) for _, dates in sent] == [[str(start), str(clock.now().date())] for start in starts]
    assert len({statement for statement, _ in sent}) == 1 and not failures(desk)
    for asset in ("007", "7", "B"):
        assert log_returns(desk, asset) == pytest.approx(np.diff(np.log(PRICES[asset])), abs=1e-12)
    assert desk.column("select n_rows from files order by first_date") == [285, 48, 33]


def test_no_rows_is_a_failure_only_before_anything_is_loaded_or_without_a_start(desk, source):
    assert "no rows" in failures(connect(desk, source.address).ingest())[0]
    source.add(PRICES)
    assert not failures(desk.ingest())
    source.run("delete from closes")
    assert not failures(desk.ingest()) and len(log_returns(desk, "B")) == 99
    assert "no rows" in failures(connect(desk, source.address, "select * from closes").ingest())[0]


def test_colons_percent_signs_quoted_dates_and_the_feed_s_text_settings_do_no_harm(desk, source):
    source.add(PRICES)
    start = "'{start}'" if source.is_sqlite else "{start}::date"
    query = f"select day as date, code || ' :x' as asset, price from closes where code like 'B%' and day >= {start};"
    connect(desk, source.address, query, more="[feeds.daily]\ndecimal = ','\ndate_order = 'dmy'").ingest()
    assert log_returns(desk, "B :x") == pytest.approx(np.diff(np.log(PRICES["B"])), abs=1e-12)


def test_positions_and_labels_come_from_sqlite(desk, sqlite):
    day = PRICES[90, "date"]
    sqlite.run("create table holdings (date text, portfolio text, asset text, weight numeric)")
    sqlite.run(f"insert into holdings values ('{day}', '01', '007', 1), ('{day}', '01', '7', -0.25)")
    labels = "[databases.labels]\nurl = 'sqlite:///team.db'\nfeed = 'assets'\n"
    labels += "query = \"select '007' as asset, '010' as sector union all select '7', '20'\""
    connect(desk.put(PRICES), sqlite.address, "select * from holdings where date >= {start}", "positions", more=labels)
    assert not failures(desk.run().run())
    found = desk.sql("select date, portfolio, asset, weight from positions order by asset").rows()
    assert found == [(day, "01", "007", 1), (day, "01", "7", -0.25)]
    assert desk.sql("select status, n_rejected from files where feed = 'assets'").rows() == [("loaded", 0)]


def test_a_column_s_type_comes_from_all_its_batches(tmp_path):
    names = ["late", "price", "code", "mixed", "long"]
    batches = [[(None, 1, Decimal(10001), 7, 1)], [(date(2024, 1, 2), Decimal("0.125"), Decimal(7), "007", 10**20)]]
    assert write_rows([(names, rows) for rows in batches], tmp_path / "reply")
    found = pl.read_parquet(tmp_path / "reply")
    assert found.rows() == [(None, 1, 10001, "7", "1"), (date(2024, 1, 2), 0.125, 7, "007", str(10**20))]
    assert found.dtypes[1:3] == [pl.Float64, pl.Int64]


def test_a_time_keeps_its_instant_and_its_local_date(desk, postgresql):
    address = postgresql.address + "?options=-ctimezone%3DAsia/Tokyo"
    ticks = "select timestamptz '2024-03-08 09:30:00.25-05' as timestamp, 'A' as asset, 1.5 as price"
    assert not failures(connect(desk, address, ticks, "intraday").ingest())
    [rows] = Reading(desk.root / "downloads/intraday/team/team", "intraday", FileFormat()).batches()
    assert rows["time"].to_list() == [datetime(2024, 3, 8, 14, 30, 0, 250_000, UTC).timestamp() * 1e6]
    postgresql.add(PRICES)
    connect(desk, address, "select day::timestamptz as date, code as asset, price from closes").ingest()
    assert desk.column("select date from returns where asset = 'B' order by 1") == PRICES["date"][1:].to_list()


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("select * from nowhere", "nowhere"),
        ("selct 1", "syntax error"),
        ("select day, price, price from closes", "several columns the name price"),
        ("select code from closes", "cannot be read"),
        ("delete from closes returning *", "the query failed"),
    ],
)
def test_a_bad_query_is_an_alert_and_changes_nothing(desk, source, told, query, cause):
    source.add(PRICES.head(5))
    [message] = failures(connect(desk.put(PRICES), source.address, query).ingest())
    assert cause in message and "s3cr3t" not in told()
    assert desk.column("select file from files") == ["inbox/daily/prices.csv"]
    assert source.run("select count(*) from closes") == [(15,)]


def test_a_query_that_hangs_times_out(desk, source):
    endless = "with recursive own(n) as (select 1 union all select n from own) select count(*) from own"
    connect(desk, source.address, endless if source.is_sqlite else "select pg_sleep(600)", timeout="0.5s")
    assert "timed out after 0.5s" in failures(desk.ingest())[0]


def test_the_night_goes_on_after_a_wrong_password_and_the_alert_closes_on_recovery(desk, postgresql, told, monkeypatch):
    postgresql.add(PRICES)
    monkeypatch.setenv("TEAM_PASSWORD", "s3cr3t-but-wrong")
    [message] = failures(connect(desk.put(PRICES.head(99)), postgresql.address).run())
    assert "authentication failed" in message and desk.value("select max(as_of) from origins") == PRICES[98, "date"]
    typed = postgresql.address.replace("${TEAM_PASSWORD}", quote(SECRET, safe="")).replace("postgresql:", "postgres:")
    assert not failures(connect(desk, typed).run())
    assert desk.value("select max(as_of) from origins") == PRICES[99, "date"] and "s3cr3t" not in told()


def test_a_password_that_the_server_repeats_is_masked(desk, postgresql, told):
    [message] = failures(connect(desk, postgresql.address, f"select '{SECRET}'::integer").ingest())
    assert '"***"' in message and "s3cr3t" not in told()


@pytest.fixture
def port():
    """Held on loopback, where it refuses connections until it listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("postgresql://me:s3cr3t@HERE/db", "refused"),
        ("postgresql://me:${TEAM_PASSWORD}@HERE/db", "refused"),
        ("postgresql://me@HERE/db?password=${TEAM_PASSWORD}", "refused"),
        ("postgresql://me:s3cr3t@HERE/db?sslmode=s3cr3t", "sslmode"),
        ("${TEAM_URL}", "refused"),
        ("${TEAM_PASSWORD}", "not of the form"),
        ("postgresql://me:s3cr3t", "not of the form"),
        ("postgresql://me:a@s3cr3t@HERE/db", "as %40"),
        ("postgresql://me:${NOT_SET}@HERE/db", "NOT_SET is not set"),
        ("postgresql+pg8000://me:s3cr3t@HERE/db", "driver is missing"),
        ("postgressql://me:s3cr3t@HERE/db", "postgressql"),
        ("sqlite:///mistyped.db", "does not exist"),
    ],
)
def test_a_database_out_of_reach_is_an_alert_that_shows_no_password(desk, port, told, monkeypatch, address, cause):
    here = f"127.0.0.1:{port.getsockname()[1]}"
    monkeypatch.setenv("TEAM_PASSWORD", SECRET)
    monkeypatch.setenv("TEAM_URL", f"postgresql://me:s3cr3t@{here}/db")
    monkeypatch.setitem(sys.modules, "pg8000", None)
    [message] = failures(connect(desk, address.replace("HERE", here)).ingest())
    assert cause in message and "s3cr3t" not in told() and not list(desk.root.glob("*.db"))


def test_a_silent_server_times_out_and_the_page_says_so(desk, port, told):
    port.listen()
    connect(desk.put(PRICES), f"postgresql://me:s3cr3t@127.0.0.1:{port.getsockname()[1]}/db", timeout="0.1s").run()
    CliRunner().invoke(app, ["-C", str(desk.root), "report"], catch_exceptions=False)
    assert "connection timed out" in (desk.workspace.reports / "latest.html").read_text() and "s3cr3t" not in told()


@pytest.mark.parametrize(("package", "extra"), [("sqlalchemy", "databases"), ("psycopg", "postgresql")])
def test_a_missing_package_names_its_extra(desk, port, monkeypatch, package, extra):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, "flows.feeds.database_address")
    connect(desk, f"postgresql://me@127.0.0.1:{port.getsockname()[1]}/db")
    assert f"`{extra}` extra" in failures(desk.ingest())[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("[databases]\nteam = 'postgresql://me:s3cr3t@host/db'", "databases.team is not valid"),
        ("[databases.a]\nurl = 'me:s3cr3t@host'\nquery = 'select 1'", "databases.a.url is not valid"),
        ("[databases.a]\nurl = 'x://me:s3cr3t@host'", "query is missing"),
        ("[databases.a]\nurl = 'x://me:s3cr3t@host'\nquery = 'q'\n[downloads.a]\nurl = '${A}'", "also named a"),
    ],
)
def test_a_mistake_in_the_settings_shows_no_password(desk, settings, words):
    desk.configure(settings)
    with pytest.raises(UsageError, match=words) as refusal:
        read_settings(desk.workspace.settings_file)
    assert "s3cr3t" not in str(refusal.value)
