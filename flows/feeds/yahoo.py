"""The Yahoo feed, through yfinance. Each reply is archived under downloads/, and loaded like any other file."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import pandas as pd

from flows.feeds.download import OVERLAP, FetchFailed, patiently
from flows.store.database import Database
from flows.store.files import last_date_under
from flows.workspace import clock
from flows.workspace.files import replacing
from flows.workspace.settings import Fetching, Settings

_DAYS_A_REQUEST = 7
_FURTHEST_EXPIRY = timedelta(days=550)


class _Archive(NamedTuple):
    """Where one ticker's replies are kept."""

    db: Database
    root: Path
    symbol: str

    def last_date(self, feed: str) -> date | None:
        return last_date_under(self.db, self._folder(feed))

    def save(self, feed: str, suffix: str, rows: pd.DataFrame) -> None:
        with replacing(self.root / self._folder(feed) / f"{feed}{suffix}.csv") as path:
            rows.assign(asset=self.symbol).to_csv(path, index=False)

    def _folder(self, feed: str) -> str:
        return f"downloads/{feed}/yahoo/{quote(self.symbol, safe='').replace('.', '%2E')}/"


def fetch_ticker(db: Database, root: Path, settings: Settings, symbol: str) -> None:
    try:
        import yfinance
    except ImportError:
        raise FetchFailed("yfinance is not installed; install covcast with its `yahoo` extra") from None
    # Otherwise it turns every error, rate limits too, into an empty table.
    yfinance.config.debug.hide_exceptions = False
    ticker, archive, fetching = yfinance.Ticker(symbol), _Archive(db, root, symbol), settings.fetching
    _daily(ticker, archive, fetching)
    if _feed_of(symbol) != "daily":
        return
    if settings.yahoo.intraday:
        _bars(ticker, archive, fetching, settings.yahoo.intraday)
    if settings.yahoo.options:
        _options(ticker, archive, fetching)


def _feed_of(symbol: str) -> str:
    return "fx" if symbol.endswith("=X") else "rates" if symbol == "^IRX" else "daily"


def _daily(ticker: Any, archive: _Archive, fetching: Fetching) -> None:
    feed = _feed_of(archive.symbol)
    last = archive.last_date(feed)
    history = _history(fetching, ticker, start=str(last - OVERLAP) if last else fetching.start, interval="1d")
    if history.empty:
        raise FetchFailed("Yahoo sent no prices")
    history = history.set_axis(history.index.date).rename_axis("Date").reset_index()
    archive.save(feed, "", history)


def _bars(ticker: Any, archive: _Archive, fetching: Fetching, interval: str) -> None:
    today = clock.now().date()
    oldest = today - timedelta(days=29 if interval == "1m" else 59)
    start = max(oldest, archive.last_date("intraday") or oldest)
    parts = []
    for first in pd.date_range(start, today, freq=f"{_DAYS_A_REQUEST}D"):
        end = first + pd.Timedelta(days=_DAYS_A_REQUEST)
        parts.append(_history(fetching, ticker, start=str(first.date()), end=str(end.date()), interval=interval))
    bars = pd.concat([part for part in parts if not part.empty] or parts)
    if bars.empty:
        raise FetchFailed("Yahoo sent no intraday bars")
    # A bar that is still open would later be averaged with its final form.
    bars = bars[bars.index + pd.Timedelta(interval + "in") <= pd.Timestamp(clock.now(), tz="UTC")]
    for day, one_day in bars.groupby(bars.index.date):
        archive.save("intraday", f"_{day}", one_day[["Open", "Close", "Volume"]].rename_axis("timestamp").reset_index())


def _options(ticker: Any, archive: _Archive, fetching: Fetching) -> None:
    parts, day, expiries = [], None, _asked(fetching, lambda: ticker.options)
    # Most tickers have no options. Only one that has had them is missing any.
    if not len(expiries) and not archive.last_date("options"):
        return
    for expiry in expiries:
        if date.fromisoformat(expiry) <= clock.now().date() + _FURTHEST_EXPIRY:
            calls, puts, underlying = _asked(fetching, partial(ticker.option_chain, expiry))
            if underlying and calls is not None and puts is not None:
                traded = pd.Timestamp(underlying["regularMarketTime"], unit="s", tz="UTC")
                day = traded.tz_convert(underlying.get("exchangeTimezoneName", "America/New_York")).date()
                common = {"date": day, "expiry": expiry, "underlying_price": underlying["regularMarketPrice"]}
                parts += [calls.assign(type="call", **common), puts.assign(type="put", **common)]
    if not parts:
        raise FetchFailed("Yahoo sent no option chain")
    # Yahoo's volatilities leave out the interest rate, so they are found from the prices.
    chain = pd.concat(parts).drop(columns="impliedVolatility", errors="ignore")
    # Outside trading hours Yahoo may blank its quotes, which must not replace the day's real ones.
    if not (chain["bid"] > 0).any():
        raise FetchFailed("Yahoo's option chain has no quotes")
    archive.save("options", f"_{day}", chain)


def _history(fetching: Fetching, ticker: Any, **request: str) -> pd.DataFrame:
    common = {"auto_adjust": False, "actions": True, "timeout": fetching.timeout}
    return _asked(fetching, partial(ticker.history, **request, **common))


def _asked(fetching: Fetching, request: Callable[[], Any]) -> Any:
    def attempt() -> Any:
        try:
            return request()
        except Exception as error:
            kind = type(error).__name__
            if kind == "YFPricesMissingError":
                return pd.DataFrame()
            raise FetchFailed(f"{kind}: {str(error)[:200]}", may_pass="Missing" not in kind) from None

    return patiently(attempt, fetching)
