"""Whether the data behind the newest forecast has since changed enough to matter."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from covmodels.engine.coverage import Coverage, coverage_of
from covmodels.engine.history.known import History
from covmodels.engine.windows import origin_on
from covmodels.wording import listed
from flows.monitoring.commands import command
from flows.store.alerts import Alert, sync_conditions
from flows.store.coverage import coverage_on
from flows.store.database import Database, Record
from flows.store.origins import newest_origin

_VOLATILITY_MATTERS, _CORRELATION_MATTERS = math.log(1.05), 0.1


def check_inputs(db: Database, history: History, setup: str, run_id: str, root: Path) -> list[str]:
    """Returns a note for the run's summary, if they have."""
    newest, holding = newest_origin(db), []
    if newest is None or newest.as_of < history.since:
        return []
    then = coverage_on(db, newest.as_of) if newest.run_id != run_id and newest.setup == setup else {}
    origin = origin_on(history, newest.as_of) if then and newest.as_of in history.origins else None
    if origin and (changes := list(_changes(then, coverage_of(origin, history), newest.periods_per_year))):
        when = [] if newest.as_of == history.origins[-1] else ["--as-of", str(newest.as_of)]
        remedy = command(root, "run", "--force", *when)
        what = listed(changes, 8)
        message = f"The data behind the forecast of {newest.as_of} has changed: {what}. `{remedy}` reissues it."
        holding.append(Alert("warning", "input_restated", str(newest.as_of), message))
    sync_conditions(db, newest.as_of, ["input_restated"], holding)
    return [f"The data behind the forecast of {newest.as_of} was restated." for _ in holding]


def _changes(then: Mapping[str, Record], now: Mapping[str, Coverage], periods_per_year: int) -> Iterator[str]:
    yield from (f"{name} would join" for name in now if name not in then)
    yield from (f"{name} would leave" for name in then if name not in now)
    found = []
    for name in then.keys() & now.keys():
        old, new = then[name], now[name]._asdict()
        for what, column in (
            ("recent volatility", "recent_deviation"),
            ("volatility over the window", "window_deviation"),
        ):
            before, after = (own[column] * math.sqrt(periods_per_year) for own in (old, new))
            if (size := abs(math.log(after / before))) > _VOLATILITY_MATTERS:
                found.append((size, f"{name}'s {what} goes from {before:.1%} to {after:.1%}"))
                break
        else:
            before, after = old["recent_correlation"], new["recent_correlation"]
            if then.keys() == now.keys() and abs(after - before) > _CORRELATION_MATTERS:
                found.append((0, f"{name}'s correlation with the rest goes from {before:.2f} to {after:.2f}"))
    yield from (text for _, text in sorted(found, reverse=True))
