"""The part of a workspace's data on which a study runs: one set of assets, and the periods that are forecast."""

from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median_low

from covmodels.engine.history.known import History
from covmodels.engine.periods import Frequency
from covmodels.wording import listed
from flows.report.portfolios import UNITS
from flows.workspace.errors import CovcastError

MOST_ASSETS = 100
_RAGGED_PERIODS = 5
"""Series that begin this close together begin at once, as far as holidays allow."""


@dataclass(frozen=True)
class Design:
    title: str
    frequency: Frequency
    first_window: int
    """The periods before the paper's first origin."""
    shortest_window: int
    """What will do where the data is shorter, or --from is earlier."""
    also_weekly: bool = False
    """A workspace of weekly returns is studied as it is."""


@dataclass(frozen=True)
class Sample:
    """Periods are counted along the timeline. An origin is the last period that a forecast knows."""

    assets: list[str]
    start: int
    """Every asset has a price by the end of this period."""
    first_origin: int
    last_period: int
    notes: list[str]

    @property
    def origins(self) -> range:
        return range(self.first_origin, self.last_period)


def choose_sample(history: History, design: Design, first: date | None, last: date | None) -> Sample:
    timeline = history.timeline
    last_period = timeline.index(min(last or date.max, history.origins[-1]))
    moves = history.moves(timeline.periods[max(last_period, 0)].item())
    starts = {name: int(moves[name].ends[0]) for name in history.candidates if len(moves[name].ends) > 1}
    usual_start = median_low(starts.values()) if starts else last_period
    latest_start = usual_start + _RAGGED_PERIODS
    start = max((own for own in starts.values() if own <= latest_start), default=usual_start)
    earliest = start + design.shortest_window
    if first is None:
        first_origin = max(earliest, start + min(design.first_window, (last_period - start) // 3))
    else:
        asked = timeline.index(first - timedelta(1))
        first_origin = max(earliest, asked)
    if first_origin >= last_period:
        unit = f"{UNITS[timeline.frequency]}s"
        raise CovcastError(
            f"There is too little data for this study. It fits on {design.shortest_window} {unit} or more, and needs "
            f"later ones to forecast; the assets share {max(last_period - start, 0)} {unit}, and the data ends on "
            f"{history.origins[-1]}. Add a longer history, or widen --from and --to."
        )
    notes = []
    if first is not None and asked < earliest:
        notes.append(f"No forecast is made before {timeline.periods[earliest]}: the history until then is too short.")
    # A later listing joins only if that costs the first window nothing.
    latest_start = max(latest_start, first_origin - design.first_window)
    at_ends = [
        history.membership(timeline.periods[end].item(), end - start).assets for end in (first_origin, last_period)
    ]
    assets = [name for name, own in starts.items() if own <= latest_start and all(name in end for end in at_ends)]
    if left_out := [name for name in history.candidates if name not in assets]:
        notes.append(f"Left out, for want of data throughout the study: {listed(left_out, 20)}.")
    if not 2 <= len(assets) <= MOST_ASSETS:
        raise CovcastError(
            f"A study needs 2 to {MOST_ASSETS} assets with data throughout, and there are {len(assets)}. "
            "Choose them with universe.assets, or other dates with --from and --to."
        )
    return Sample(assets, max(starts[name] for name in assets), first_origin, last_period, notes)
