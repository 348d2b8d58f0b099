"""What vendors call their columns. Names are compared without case, accents, spaces and punctuation."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A unit in brackets, as in `Close (USD)`, is dropped."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=\w)\s*[(\[].*[)\]]$", "", name).lower())
    return re.sub(r"[\W_]", "", plain)


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def find(columns: Sequence[str], words: Sequence[str]) -> int | None:
    """The column with the earliest of `words`."""
    keys = [key(column) for column in columns]
    return next((keys.index(word) for word in words if word in keys), None)


DATE = _words(
    "date dates caldt dlycaldt mthcaldt datadate tradedate tradingdate pricedate quotedate observationdate namesdate"
    " timeperiod datetime timestamp dt ts datum data fecha dtyyyymmdd asof asofdate day month period time"
)
TIME = _words("timem time timeofday")
ASSET = _words(
    "asset ticker symbol symroot sym tic security instrument ric underlying underlyingsymbol permno isin cusip"
    " sedol figi gvkey secid assetid securityid tickersymbol series seriesid key pair company fund code id stock name"
)
ADJUSTED = _words(
    "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice adjustedclosingprice"
    " totalreturnindex totreturnindexgrossdvds totreturnindexnetdvds"
)
CLOSE = _words(
    "price close closelast pxlast closeprice closingprice closing lastprice prc dlyprc prccd settle pxsettle zamkniecie"
    " schluss schlusskurs kurs zuletzt cloture dernier cierre precio prix chiusura ultimo obsvalue prccm"
    " 終値 收盘 收盘价 fechamento slotkoers"
)
LEVEL = _words("last value nav level px index rate c")
"""These may be tickers, so they count only beside an open and a high, or alone."""
OPEN = _words("open pxopen openprc otwarcie eroffnung erster ouverture apertura o")
HIGH = _words("high pxhigh askhi najwyzszy hoch haut maximo h")
LOW = _words("low pxlow bidlo najnizszy tief bas minimo l")
RETURN = _words(
    "return returns ret dlyret mthret totalreturn logreturn logreturns logret dailyreturn simplereturn rendite retx"
)
VOLUME = _words("volume vol pxvolume wolumen volumen size quantity qty")
PRICE = (*ADJUSTED, *CLOSE)
VALUES = frozenset((*PRICE, *RETURN))
_OTHER_FIELDS = _words("dividends stocksplits capitalgains change shrout cfacpr cfacshr")
FIELDS = VALUES | {*OPEN[:-1], *HIGH[:-1], *LOW[:-1], *VOLUME, *_OTHER_FIELDS}
BID = _words("bid bidprice bestbid")
ASK = _words("ask ofr offer askprice bestask bestoffer")
