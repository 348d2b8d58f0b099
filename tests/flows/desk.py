"""A workspace under test, and simulated prices to put in it."""

import shutil
import threading
from datetime import date
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from flows.job.turn import open_job
from flows.workspace.paths import Workspace

QUICK = '[forecast]\nmodels = ["sample", "ewma", "iewma_21"]\nhorizons = [1, 5]\nwarm_up = 0\n'


def simulated_prices(n_days=400, assets=("A", "B", "C"), seed=0, first="2020-01-06"):
    """A wide frame on weekdays. Daily volatility is 1%, and every correlation is 0.5."""
    random = np.random.default_rng(seed)
    returns = (random.standard_normal((n_days, 1)) + random.standard_normal((n_days, len(assets)))) * 0.01 / np.sqrt(2)
    prices = (100 * np.exp(np.cumsum(returns, axis=0))).round(4)
    return pl.DataFrame({"date": np.busday_offset(first, np.arange(n_days))} | dict(zip(assets, prices.T, strict=True)))


def as_date(day):
    return date.fromisoformat(day) if isinstance(day, str) else day


@cache
def _client(thread):
    """Starting DuckDB takes longer than most queries."""
    return duckdb.connect(config={"autoinstall_known_extensions": False}).execute("set enable_progress_bar = false")


class Desk:
    def __init__(self, root, settings=QUICK):
        self.workspace = Workspace.create(root)
        self.root = self.workspace.root
        self.configure(settings)

    def configure(self, settings):
        self.workspace.settings_file.write_text(settings, encoding="utf-8")

    def put(self, content, name="prices.csv", feed="daily"):
        """Delivers a frame, text, bytes or a copy of a file."""
        path = self.workspace.inbox / feed / (content.name if isinstance(content, Path) else name)
        if isinstance(content, Path):
            shutil.copyfile(content, path)
        elif isinstance(content, pl.DataFrame):
            content.write_parquet(path) if path.suffix == ".parquet" else content.write_csv(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def ingest(self):
        from flows.clean import clean
        from flows.ingest import ingest

        with open_job(self.root, "ingest"):
            ingest(str(self.root))
            clean(str(self.root))
        return self

    def run(self, as_of=None, **options):
        from flows.nightly import nightly

        nightly(str(self.root), as_date(as_of), **options)
        return self

    def backfill(self, first, last, every=1, **options):
        from flows.backfill import backfill

        backfill(str(self.root), as_date(first), as_date(last), every, **options)
        return self

    def sql(self, query, *parameters):
        client, path = _client(threading.get_ident()), str(self.workspace.store).replace("'", "''")
        client.execute(f"attach '{path}' as covcast (read_only); use covcast")
        try:
            return client.sql(query, params=parameters or None).pl()
        finally:
            client.execute("use memory; detach covcast")

    def column(self, query, *parameters):
        return self.sql(query, *parameters).to_series().to_list()

    def value(self, query, *parameters):
        [only] = self.column(query, *parameters)
        return only

    def volatilities(self, model="combined", horizon=1):
        """By asset, on the newest date."""
        newest = "as_of = (select max(as_of) from weights)"
        query = f"select asset, annualised_volatility from volatilities where model = ? and horizon = ? and {newest}"
        return dict(self.sql(query, model, horizon).rows())

    def issued(self, through=date.max):
        """Everything that was issued up to a date, in a fixed order."""
        views = ("forecasts", "weights", "(select * exclude (seconds) from fits)")
        return [self.sql(f"from {view} where as_of <= ? order by all", as_date(through)) for view in views]

    def scored(self):
        return [self.sql(f"from {view} order by all") for view in ("scores", "realised", "leaderboard", "calibration")]
