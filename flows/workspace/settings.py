"""Everything that `covcast.toml` can say, with its defaults."""

import codecs
import fnmatch
import re
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_validator,
)

from covmodels.engine.periods import FACTORS_ABOVE, LONGEST_HORIZON, SHORTEST_WINDOW, Frequency, Periods
from flows.workspace.paths import FeedName

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def _seconds(text: Any) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|m|min|h|d)", str(text).strip().lower())
    if not match:
        raise ValueError('write a duration with its unit, such as "30s", "5m" or "2h"')
    return float(match[1]) * _SECONDS[match[2]]


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError('name a time zone, such as "America/New_York" or "UTC"') from None
    return name


def _encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError('name an encoding, such as "cp1250" or "shift_jis"') from None


def _currency(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", code):
        raise ValueError('write a three-letter currency code, such as "USD"')
    # Returns in pence or cents are returns in the main unit.
    return {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}.get(code.upper(), code.upper())


def _day(value: Any) -> str:
    try:
        return date.fromisoformat(str(value)).isoformat()
    except ValueError:
        raise ValueError('write a date, such as "2015-01-31"') from None


def _window(value: Any) -> Any:
    if value != "expanding" and (type(value) is not int or value < SHORTEST_WINDOW):
        raise ValueError('write a whole number of periods, 20 or more, or "expanding"')
    return value


def _level(value: float) -> float:
    if value not in (0.95, 0.975, 0.99):
        raise ValueError("choose 0.95, 0.975 or 0.99")
    return value


def _auto_or_switch(value: Any) -> Any:
    if value != "auto" and type(value) is not bool:
        raise ValueError('write "auto", or true or false without quotes')
    return value


Seconds = Annotated[float, BeforeValidator(_seconds)]
Zone = Annotated[str, AfterValidator(_zone)]
Currency = Annotated[str, AfterValidator(_currency)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Positive = Annotated[float, Field(gt=0, lt=2, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
TimeOfDay = Annotated[str, Field(pattern=r"^([01]\d|2[0-3]):[0-5]\d$")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Universe(Section):
    assets: Annotated[list[str], Field(min_length=1)] | None = None
    market: str | None = None
    calendar: str | None = None
    frequency: Frequency | None = None
    currency: Currency | None = None
    hedge_ratio: Share = 0.0
    synchronise: Annotated[bool | Literal["auto"], BeforeValidator(_auto_or_switch)] = "auto"
    min_history: Annotated[int, Field(ge=20, strict=True)] | None = None


class Forecast(Section):
    window: Annotated[int | Literal["expanding"], BeforeValidator(_window)] | None = None
    horizons: (
        Annotated[list[Annotated[int, Field(ge=1, le=LONGEST_HORIZON, strict=True)]], Field(min_length=1)] | None
    ) = None
    models: Annotated[list[str], Field(min_length=1)] | None = None
    warm_up: Annotated[int, Field(ge=0, strict=True)] | None = None
    factors_above: Annotated[int, Field(ge=0, strict=True)] = FACTORS_ABOVE


class Asset(Section):
    kind: Literal["equity", "bond", "commodity", "currency", "future"] = Field("equity", alias="class")
    currency: Currency | None = None
    hedge_ratio: Share | None = None
    dividend_yield: Share | None = None
    primary_exchange: str | None = None
    _is_in_cents: bool = False

    @model_validator(mode="wrap")
    @classmethod
    def _remember_cents(cls, given: Any, validate: Callable[[Any], "Asset"]) -> "Asset":
        asset = validate(given)
        if isinstance(given, dict) and (code := given.get("currency")):
            asset._is_in_cents = code.upper() != asset.currency or (code[:2].isupper() and code[2].islower())
        return asset

    @property
    def price_unit(self) -> float:
        """In its currency."""
        return 0.01 if self._is_in_cents else 1.0


class Limits(Section):
    volatility: Positive | None = None
    tracking_error: Positive | None = None
    value_at_risk: Positive | None = None
    level: Annotated[float, AfterValidator(_level)] = 0.99
    horizon: Count | None = None


class FileFormat(Section):
    """How to read a file. Whatever is left out is found from the file itself."""

    asset: str | None = None
    column: str | None = None
    layout: Literal["wide"] | None = None
    named_by: Annotated[list[str], Field(min_length=1)] | None = None
    where: dict[str, str | int] | None = None
    factor: Literal["multiply", "divide", "none"] | None = None
    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    unit: Literal["percent", "decimal"] | None = None
    kind: Literal["simple", "log"] = "simple"
    basis: Literal["yield", "discount", "continuous", "per_period"] | None = None
    currency: Currency | None = None
    per: Currency | None = None
    timezone: Zone | None = None
    bar_stamp: Literal["start", "end"] | None = None


class Feed(FileFormat):
    files: dict[str, FileFormat] = {}

    def format_of(self, file_name: str) -> FileFormat:
        chosen = self.model_dump(exclude={"files"}, exclude_unset=True)
        for pattern, own in self.files.items():
            if file_name == pattern or fnmatch.fnmatchcase(file_name.lower(), pattern.lower()):
                chosen |= own.model_dump(exclude_unset=True)
        return FileFormat(**chosen)


class Intraday(Section):
    estimator: Literal["subsampled", "standard", "lead_lag", "kernel"] = "subsampled"
    interval: Annotated[Seconds, Field(ge=1, le=7200)] = 300
    sampling: Literal["previous", "linear"] = "previous"
    skip_open: Annotated[Seconds, Field(le=7200)] = 300
    overnight: Literal["scale", "add", "none"] = "scale"
    prices: Literal["trades", "quotes"] = "trades"
    conditions: str = "@EFI"
    hours: tuple[TimeOfDay, TimeOfDay] | None = None


class Options(Section):
    market: str | None = None


class Download(Section):
    url: Annotated[str, Field(pattern=r"^(https?://|\$\{)")]
    feed: FeedName = "daily"
    headers: dict[str, str] = {}


class DatabaseQuery(Section):
    url: Annotated[str, Field(pattern=r"^([\w+]+://|\$\{)", repr=False)]
    query: Annotated[str, Field(pattern=r"\S", repr=False)]
    feed: FeedName = "daily"


class Yahoo(Section):
    tickers: list[str] = []
    intraday: Literal["1m", "2m", "5m", "15m", "30m"] | None = None
    options: StrictBool = False


class Fetching(Section):
    start: Annotated[str, BeforeValidator(_day)] = "2000-01-01"
    timeout: Annotated[Seconds, Field(gt=0)] = 60
    retries: Annotated[int, Field(ge=0, le=10)] = 3
    pause: Seconds = 1


class Schedule(Section):
    cron: str = "0 19 * * *"
    timezone: Zone = "America/New_York"
    retry_every: Annotated[Seconds, Field(gt=0)] = 900
    deadline: Seconds = 6 * 3600


class Monitor(Section):
    webhook: Annotated[str, Field(pattern=r"^(https?://|\$\{)")] | None = None
    window: Annotated[int, Field(ge=20, strict=True)] = 756
    stale_after: Seconds = 12 * 3600


class Compute(Section):
    workers: Count | None = None
    dask: str | None = None
    model_timeout: Annotated[Seconds, Field(gt=0)] = 600
    model_memory_gb: Annotated[float, Field(gt=0)] = 4
    lock_wait: Seconds = 0


class Settings(Section):
    universe: Universe = Universe()
    forecast: Forecast = Forecast()
    models: dict[str, dict[str, Any]] = {}
    assets: dict[str, Asset] = {}
    portfolios: dict[str, Annotated[dict[str, float], Field(min_length=1)]] = {}
    benchmarks: dict[str, str] = {}
    limits: dict[str, Limits] = {}
    feeds: dict[FeedName, Feed] = {}
    intraday: Intraday = Intraday()
    options: Options = Options()
    downloads: dict[Annotated[str, Field(pattern=r"^\w[\w.-]*$")], Download] = {}
    databases: dict[Annotated[str, Field(pattern=r"^\w[\w.-]*$")], DatabaseQuery] = {}
    yahoo: Yahoo = Yahoo()
    fetching: Fetching = Fetching()
    schedule: Schedule = Schedule()
    monitor: Monitor = Monitor()
    compute: Compute = Compute()

    @field_validator("databases")
    @classmethod
    def _apart_from_downloads(cls, databases: dict[str, Any], others: ValidationInfo) -> dict[str, Any]:
        """Two sources of one name would write over each other's file."""
        if shared := databases.keys() & others.data.get("downloads", {}).keys():
            raise ValueError(f"a download is also named {min(shared)}; give each a name of its own")
        return databases

    def feed(self, name: FeedName) -> Feed:
        return self.feeds.get(name) or Feed()

    def asset(self, name: str) -> Asset:
        return self.assets.get(name) or Asset.model_validate({})

    def periods(self, frequency: Frequency) -> Periods:
        chosen = self.forecast
        return Periods.of(frequency, chosen.window, chosen.horizons, chosen.warm_up, self.universe.min_history)

    def for_the_record(self) -> str:
        """As JSON, without the addresses and headers that may hold secrets."""
        hidden: Any = {"downloads": {"__all__": {"url", "headers"}}, "monitor": {"webhook"}, "compute": {"dask"}}
        hidden["databases"] = {"__all__": {"url", "query"}}
        return self.model_dump_json(by_alias=True, exclude=hidden)
