"""The Yahoo feed, against a stand-in for yfinance's Ticker."""

import inspect
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from flows.workspace import clock
from tests.flows import clocks
from tests.flows.desk import QUICK, simulated_prices

yfinance = pytest.importorskip("yfinance")

from yfinance.exceptions import YFPricesMissingError, YFRateLimitError  # noqa: E402
from yfinance.scrapers.history import PriceHistory  # noqa: E402

PRICES = simulated_prices(100, ["A"]).to_pandas().set_index("date")["A"]
LAST = PRICES.index[-1]


class Yahoo:
    """Makes tickers that answer as yfinance 1.9 does."""

    def __init__(self):
        self.requests, self.errors = [], {}
        self.adjusted = {"BP.L": PRICES, "^IRX": PRICES * 0 + 0.4, "EURUSD=X": PRICES / 100}

    def __call__(self, symbol):
        return Ticker(self, symbol)


class Ticker:
    options = ("2020-06-19", "2030-01-18")

    def __init__(self, yahoo, symbol):
        self.yahoo, self.symbol = yahoo, symbol

    def history(self, **request):
        inspect.signature(PriceHistory.history).bind(self, **request)
        assert not yfinance.config.debug.hide_exceptions and not request["auto_adjust"]
        self.yahoo.requests.append((self.symbol, request["start"]))
        if self.yahoo.errors.get(self.symbol):
            raise self.yahoo.errors[self.symbol].pop()
        if request["interval"] == "1d":
            closes = self.yahoo.adjusted[self.symbol][request["start"] :].tz_localize("Europe/London")
        elif request["start"] <= str(LAST.date()) < request["end"]:
            starts = pd.date_range(LAST + timedelta(hours=9.5), periods=78, freq="5min", tz="America/New_York")
            closes = pd.Series(PRICES.to_numpy()[:78], starts)
        else:
            raise YFPricesMissingError(self.symbol, "")
        columns = dict.fromkeys(["Open", "High", "Low", "Close"], closes + 1) | {"Adj Close": closes, "Volume": 900}
        return pd.DataFrame(columns | {"Dividends": 0.0, "Stock Splits": 0.0})

    def option_chain(self, expiry):
        quotes = {"strike": [95.0, 100.0], "bid": 2.0, "ask": 2.1, "impliedVolatility": 0.2, "openInterest": 5}
        side = pd.DataFrame({"contractSymbol": "X200619C00095000", "lastTradeDate": LAST.tz_localize("UTC")} | quotes)
        traded = int((LAST + timedelta(hours=20)).timestamp())
        return side, side, {"regularMarketTime": traded, "regularMarketPrice": 99.5}


@pytest.fixture
def yahoo(monkeypatch):
    monkeypatch.setattr(yfinance, "Ticker", stand_in := Yahoo())
    return stand_in


@pytest.fixture
def fetching(new_desk, yahoo):
    common = f'{QUICK}[fetching]\npause = "0s"\nretries = 1\n[yahoo]\n'
    return lambda tickers, more="": new_desk(f"{common}tickers = {tickers}\n{more}")


def failures(desk):
    return dict(desk.sql("select subject, message from alerts where kind = 'fetch_failed' and is_open").rows())


def test_adjusted_closes_are_fetched_with_an_overlap_and_join_up(fetching, yahoo):
    desk = fetching(["BP.L"])
    yahoo.adjusted["BP.L"] = PRICES[:-3]
    desk.ingest()
    yahoo.adjusted["BP.L"] = PRICES * 0.99
    desk.ingest()
    assert yahoo.requests == [("BP.L", "2000-01-01"), ("BP.L", str(PRICES.index[-4].date() - timedelta(14)))]
    returns = desk.sql("select date, log_return from returns where asset = 'BP.L' order by date")
    assert returns["log_return"].to_list() == pytest.approx(np.diff(np.log(PRICES)))
    assert returns[-1, "date"] == LAST.date()


def test_bills_and_currencies_go_to_their_feeds_whatever_is_set_for_the_users_files(fetching):
    own = '[feeds.rates]\nunit = "decimal"\n[feeds.daily]\ndecimal = ","\ncolumn = "Kurs"\n'
    desk = fetching(["BP.L", "^IRX", "EURUSD=X"], own).ingest()
    assert desk.column("select feed from files where status = 'loaded' order by 1") == ["daily", "fx", "rates"]
    earned = desk.value("select avg(log_return - excess_return) from returns")
    assert earned == pytest.approx(0.004 * 1.4 / 365, rel=0.03)


def test_a_rate_limit_is_retried_and_a_failure_costs_one_ticker(fetching, yahoo):
    yahoo.errors = {"BP.L": [YFRateLimitError()], "GONE": [YFPricesMissingError("GONE", "")]}
    desk = fetching(["GONE", "BP.L"]).ingest()
    assert failures(desk) == {"yahoo GONE": "Fetching yahoo GONE failed: Yahoo sent no prices."}
    assert desk.column("select distinct asset from returns") == ["BP.L"]


def test_a_lasting_rate_limit_stops_the_requests(fetching, yahoo):
    yahoo.errors = {symbol: [YFRateLimitError()] * 2 for symbol in "ABCDE"}
    desk = fetching(list("ABCDE")).ingest()
    assert len(failures(desk)) == 5 and {symbol for symbol, _ in yahoo.requests} == {"A", "B", "C"}
    assert desk.sql("from files").is_empty()


def test_finished_bars_and_option_chains_are_archived_by_day(fetching, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: datetime.combine(LAST, datetime.min.time()) + timedelta(hours=19.95))
    desk = fetching(["BP.L"], 'intraday = "5m"\noptions = true\n').ingest()
    assert not failures(desk)
    loaded = desk.sql("select feed, n_rows, first_date from files where feed <> 'daily' order by 1").rows()
    assert loaded == [("intraday", 77, LAST.date()), ("options", 4, LAST.date())]


def test_a_reply_of_another_form_is_an_alert(fetching, monkeypatch):
    monkeypatch.setattr(Ticker, "option_chain", lambda *_: (pd.DataFrame(), pd.DataFrame(), {"price": 1}))
    assert "unexpected form" in failures(fetching(["BP.L"], "options = true\n").ingest())["yahoo BP.L"]


def test_a_rate_of_the_days_start_is_dated_the_day_before_across_fetches(fetching, yahoo, monkeypatch):
    bars = clocks.rates_of_the_days_start(0, 100).rates.to_pandas().set_index("date").tz_localize("Europe/London")
    desk = fetching(["EURUSD=X"], '[universe]\ncurrency = "USD"\n[assets.EUR]\nclass = "currency"\n')
    desk.put(clocks.priced(clocks.draws(1, clocks.alike(1, 0), 100)))
    for known in (bars[:-3], bars):
        monkeypatch.setattr(Ticker, "history", lambda _, known=known, **request: known[request["start"] :])
        desk.ingest()
    returns = desk.sql("select date, log_return from returns where asset = 'EUR' order by date")
    assert returns["date"].to_list() == list(bars.index.date[1:-1])
    np.testing.assert_allclose(returns["log_return"], np.diff(np.log(bars["Open"]))[1:])


def test_rates_get_no_bars_or_chains_and_a_ticker_without_options_is_no_failure(fetching, yahoo, monkeypatch):
    monkeypatch.setattr(Ticker, "options", ())
    assert not failures(fetching(["BP.L"], "options = true\n").ingest())
    yahoo.requests.clear()
    desk = fetching(["EURUSD=X", "^IRX"], 'options = true\nintraday = "5m"\n').ingest()
    assert not failures(desk) and [symbol for symbol, _ in yahoo.requests] == ["EURUSD=X", "^IRX"]
