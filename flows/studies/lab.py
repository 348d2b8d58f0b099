"""What the studies share. It cuts windows, fits and realises through the nightly engine, and stores nothing."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

import numpy as np

from covmodels.arrays import Array
from covmodels.engine.fitting import Pool, fit_in_order
from covmodels.engine.history.panel import Panel
from covmodels.engine.history.timeline import period_keys
from covmodels.engine.members import Member
from covmodels.engine.outcomes import Maturity, observed_panel
from covmodels.engine.windows import Origin
from covmodels.progress import progress
from covmodels.wording import counted, listed
from flows.cleaning.daily.assembly import DailyData, assemble_daily
from flows.cleaning.daily.calendar import upcoming
from flows.issuing.windows import Windows
from flows.store.database import Database
from flows.studies.findings import Table
from flows.studies.sample import Design, choose_sample
from flows.studies.trial import Target, Trial
from flows.workspace.errors import CovcastError, UsageError
from flows.workspace.paths import Workspace
from flows.workspace.settings import Settings

FEWEST_FORECASTS = 8
Forecasts = dict[str, dict[Target, Array]]
"""By model."""
Realise = Callable[[Panel, int], Array | None]
"""From a panel that ends with a horizon, and that horizon's length, to the realised matrix."""


def cross_products(panel: Panel, horizon: int) -> Array:
    returns = panel.complete[-horizon:]
    return returns.T @ returns


def named(*models: str) -> list[Member]:
    return [Member(name, name) for name in models]


class Lab:
    def __init__(
        self,
        db: Database,
        workspace: Workspace,
        settings: Settings,
        daily: DailyData,
        pool: Pool,
        design: Design,
        first: date | None,
        last: date | None,
    ) -> None:
        self.db, self.workspace, self.settings, self._pool = db, workspace, settings, pool
        if daily.history.timeline.frequency not in (design.frequency, *["weekly"] * design.also_weekly):
            daily = _at_frequency(db, workspace, settings, design)
        self.history, self.money, self._exchange = daily.history, daily.money, daily.exchange
        self.sample = choose_sample(self.history, design, first, last)
        self.assets, self.windows = self.sample.assets, Windows(db, self.history, settings.intraday.overnight)
        self.notes = [f"{counted(len(self.assets), 'asset')}: {listed(self.assets, 20)}.", *self.sample.notes]
        for alert in daily.alerts:
            if alert.kind in ("no_rate", "rate_stand_in", "unusable_asset"):
                self.note(alert.message)
        self._statuses: dict[str, Counter[str]] = defaultdict(Counter)
        self._messages: dict[str, Counter[str]] = defaultdict(Counter)

    def note(self, line: str) -> None:
        if line not in self.notes:
            self.notes.append(line)

    def day(self, period: int) -> date:
        return self.history.timeline.day(period)

    def month_ends(self) -> list[int]:
        """The periods that end a calendar month."""
        timeline = self.history.timeline
        days = np.append(timeline.periods, np.datetime64(upcoming(timeline, self._exchange)[0]))
        return np.flatnonzero(np.diff(period_keys(days, "monthly"))).tolist()

    def targets(self, origins: Iterable[int], horizons: Sequence[int], window: int | None = None) -> list[Target]:
        """Those that lie within the sample. No window reaches back before the assets' common history."""
        sample = self.sample
        return [
            Target(origin, horizon, min(window or origin + 1, origin - sample.start))
            for origin in origins
            for horizon in horizons
            if origin in sample.origins and origin + horizon <= sample.last_period
        ]

    def thinned(self, origins: Sequence[int], most: int, what: str) -> Sequence[int]:
        stride = max(math.ceil(len(origins) / most), 1)
        if stride > 1:
            self.note(f"To save time, {what} one origin in {stride}.")
        return origins[::stride]

    def returns(self, end: int, n_periods: int) -> Array:
        """The log excess returns through a period, as they were known then."""
        return self.history.panel(self.day(end), self.assets, n_periods).complete[-n_periods:]

    def realised(self, targets: list[Target], realise: Realise) -> dict[Target, Array]:
        """For the targets in which every asset was seen for most of the horizon."""
        matrices = {}
        for target in targets:
            end = self.day(target.origin + target.horizon)
            panel = observed_panel(self.history, Maturity(end, end), self.assets, target.horizon)
            if panel and panel.names == self.assets and (matrix := realise(panel, target.horizon)) is not None:
                matrices[target] = matrix
        return matrices

    def forecast(self, members: list[Member], targets: list[Target], windows: Windows | None = None) -> Forecasts:
        """Each model is fitted once an origin, for all its horizons."""
        groups: dict[tuple[int, int], list[Target]] = defaultdict(list)
        for target in targets:
            groups[target.origin, target.window].append(target)
        forecasts: Forecasts = {member.name: {} for member in members}

        asked: deque[list[Target]] = deque()

        def work() -> Iterator[tuple[Origin, tuple[int, ...]]]:
            for (period, n_periods), group in groups.items():
                if origin := (windows or self.windows).on(self.day(period), n_periods, self.assets):
                    asked.append(group)
                    yield origin, tuple(target.horizon for target in group)
                else:
                    advance()

        with progress("Forecasting", len(groups)) as advance:
            self._pool.share(self.history)
            for fitted in fit_in_order(self._pool, members, work()):
                group = asked.popleft()
                for outcome in fitted.outcomes:
                    name = outcome.member.name
                    self._statuses[name][outcome.status] += 1
                    self._messages[name].update([outcome.message] if outcome.message else [])
                    if outcome.forecasts is not None:
                        forecasts[name].update(zip(group, outcome.forecasts, strict=True))
                advance()
        return forecasts

    def trial(self, forecasts: Forecasts, targets: list[Target], realise: Realise = cross_products) -> Trial:
        """Models are compared on the same dates. One that lacks half of them goes, so as not to cost the others."""
        most = max(sum(target in own for target in targets) for own in forecasts.values())
        models = [name for name, own in forecasts.items() if 2 * sum(target in own for target in targets) >= most]
        for name in forecasts:
            if name not in models:
                self.note(f"{name} is left out: {self._usual_message(name)}.")
        shared = [target for target in targets if all(target in forecasts[name] for name in models)]
        realised = self.realised(shared, realise)
        kept = list(realised)
        if len(kept) < FEWEST_FORECASTS:
            raise TooFewForecasts(
                f"There is too little data for this study: {counted(len(kept), 'forecast')} can be judged, and "
                f"{FEWEST_FORECASTS} are needed. Add a longer history, or widen --from and --to."
            )
        if len(kept) < len(targets):
            self.note("Origins at which a forecast or an asset's outcome is missing are left out for all models.")
        stack = np.array([[forecasts[name][target] for name in models] for target in kept])
        dates = [self.day(target.origin) for target in kept]
        return Trial(kept, dates, models, stack, np.array(list(realised.values())))

    def trials(
        self,
        forecasts: Forecasts,
        targets: list[Target],
        horizons: Sequence[int],
        realise: Realise = cross_products,
        within: str = "",
    ) -> dict[int, Trial]:
        """By horizon. Only the first must have enough data."""
        found = {}
        for horizon in horizons:
            try:
                found[horizon] = self.trial(forecasts, [own for own in targets if own.horizon == horizon], realise)
            except TooFewForecasts:
                if horizon == horizons[0]:
                    raise
                self.note(f"The horizon of {horizon} periods is left out{within}: too few forecasts can be judged.")
        return found

    def describe(self, trial: Trial) -> None:
        first, last = trial.targets[0], trial.targets[-1]
        self.note(
            f"{counted(len(trial.targets), 'forecast')}, of the periods from {self.day(first.origin + 1)} to "
            f"{self.day(last.origin + last.horizon)}; the first window holds {first.window:,} periods."
        )

    def report_fits(self) -> Table:
        """Notes the models that often were not what their names say."""
        statuses = self._statuses
        if shaky := [name for name, counts in statuses.items() if counts["fallback"] > 0.1 * counts.total()]:
            self.note(f"Over a tenth of the fits of {listed(shaky)} needed a fallback; see fits.csv.")
        rows = [
            {"model": name}
            | {status: counts[status] for status in ("ok", "fallback", "skipped", "failed")}
            | {"usual_message": self._usual_message(name)}
            for name, counts in statuses.items()
        ]
        return Table("fits", "How the fits went", rows)

    def _usual_message(self, model: str) -> str:
        return next((message for message, _ in self._messages[model].most_common(1)), "")


class TooFewForecasts(CovcastError):
    pass


def _at_frequency(db: Database, workspace: Workspace, settings: Settings, design: Design) -> DailyData:
    """With the returns of the paper's frequency in place of the workspace's."""
    universe = settings.universe.model_copy(update={"frequency": design.frequency, "min_history": None})
    try:
        return assemble_daily(db, workspace, settings.model_copy(update={"universe": universe}))
    except UsageError:
        raise CovcastError(
            "This study needs daily data. On weekly data harris and hlouskova run, and on monthly data hlouskova."
        ) from None
