"""The Yahoo feed, through yfinance. Each reply is archived under downloads/, and loaded like any other file."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from typing import Any
from urllib.parse import quote

import pandas as pd

from flows import clock
from flows.feeds.download import OVERLAP, FetchFailed, patiently
from flows.files import replacing
from flows.job import Job

_DAYS_A_REQUEST = 7
_FURTHEST_EXPIRY = timedelta(days=550)


def fetch_ticker(job: Job, symbol: str) -> None:
    try:
        import yfinance
    except ImportError:
        raise FetchFailed("yfinance is not installed; install covcast with its `yahoo` extra") from None
    # Otherwise it turns every error, rate limits too, into an empty table.
    yfinance.config.debug.hide_exceptions = False
    ticker = yfinance.Ticker(symbol)
    _daily(job, ticker, symbol)
    if job.settings.yahoo.intraday:
        _bars(job, ticker, symbol, job.settings.yahoo.intraday)
    if job.settings.yahoo.options and not symbol.endswith("=X"):
        _options(job, ticker, symbol)


def _daily(job: Job, ticker: Any, symbol: str) -> None:
    feed = "fx" if symbol.endswith("=X") else "rates" if symbol == "^IRX" else "daily"
    last = _last_date(job, feed, symbol)
    history = _history(job, ticker, start=str(last - OVERLAP) if last else job.settings.fetching.start, interval="1d")
    if history.empty:
        raise FetchFailed("Yahoo sent no prices")
    history = history.set_axis(history.index.date).rename_axis("Date").reset_index()
    _archive(job, feed, symbol, "", history)


def _bars(job: Job, ticker: Any, symbol: str, interval: str) -> None:
    today = clock.now().date()
    oldest = today - timedelta(days=29 if interval == "1m" else 59)
    start = max(oldest, _last_date(job, "intraday", symbol) or oldest)
    parts = []
    for first in pd.date_range(start, today, freq=f"{_DAYS_A_REQUEST}D"):
        end = first + pd.Timedelta(days=_DAYS_A_REQUEST)
        parts.append(_history(job, ticker, start=str(first.date()), end=str(end.date()), interval=interval))
    bars = pd.concat([part for part in parts if not part.empty] or parts)
    if bars.empty:
        raise FetchFailed("Yahoo sent no intraday bars")
    # A bar that is still open would later be averaged with its final form.
    bars = bars[bars.index + pd.Timedelta(interval + "in") <= pd.Timestamp(clock.now(), tz="UTC")]
    for day, one_day in bars.groupby(bars.index.date):
        _archive(
            job,
            "intraday",
            symbol,
            f"_{day}",
            one_day[["Open", "Close", "Volume"]].rename_axis("timestamp").reset_index(),
        )


def _options(job: Job, ticker: Any, symbol: str) -> None:
    parts, day = [], None
    for expiry in _asked(job, lambda: ticker.options):
        if date.fromisoformat(expiry) <= clock.now().date() + _FURTHEST_EXPIRY:
            calls, puts, underlying = _asked(job, partial(ticker.option_chain, expiry))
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
    _archive(job, "options", symbol, f"_{day}", chain)


def _history(job: Job, ticker: Any, **request: str) -> pd.DataFrame:
    common = {"auto_adjust": False, "actions": True, "timeout": job.settings.fetching.timeout}
    return _asked(job, partial(ticker.history, **request, **common))


def _asked(job: Job, request: Callable[[], Any]) -> Any:
    def attempt() -> Any:
        try:
            return request()
        except Exception as error:
            kind = type(error).__name__
            if kind == "YFPricesMissingError":
                return pd.DataFrame()
            raise FetchFailed(f"{kind}: {str(error)[:200]}", may_pass="Missing" not in kind) from None

    return patiently(attempt, job.settings.fetching)


def _folder(feed: str, symbol: str) -> str:
    return f"downloads/{feed}/yahoo/{quote(symbol, safe='').replace('.', '%2E')}/"


def _last_date(job: Job, feed: str, symbol: str) -> date | None:
    return job.db.value(
        "select max(last_date) from raw.files where in_use and starts_with(path, ?)", _folder(feed, symbol)
    )


def _archive(job: Job, feed: str, symbol: str, suffix: str, rows: pd.DataFrame) -> None:
    with replacing(job.workspace.root / _folder(feed, symbol) / f"{feed}{suffix}.csv") as path:
        rows.assign(asset=symbol).to_csv(path, index=False)
