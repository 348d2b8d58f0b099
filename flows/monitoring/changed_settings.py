"""Telling the user that the settings have changed, and whether the newest forecast has followed them."""

from pathlib import Path

from covmodels.engine.history.known import History
from flows.issuing.recipe import Recipe, issued_recipes
from flows.monitoring.commands import command
from flows.store.alerts import Alert, sync_conditions
from flows.store.database import Database
from flows.store.origins import issued_dates, newest_setups

_DATES_OPEN, _DATES_REMEMBERED = 10, 63


def check_settings(db: Database, history: History, recipe: Recipe, root: Path) -> None:
    dates = [day for day, _ in newest_setups(db, _DATES_REMEMBERED)]
    if not dates or dates[0] < history.since:
        return
    changes = [recipe.changes_from(old) for old in issued_recipes(db, dates[-1], dates[0]).values()]
    n_alike = next((k for k, own in enumerate(changes) if own), len(changes))
    what, holding = "; ".join(changes[n_alike]) if n_alike < len(changes) else "", []
    if n_alike == 0:
        message = f"The settings have changed ({what}), but the newest forecast, of {dates[0]}, has the old ones."
        holding.append(Alert("warning", "setup_changed", "newest forecast", f"{message} {_remedy(db, history, root)}"))
    elif what and n_alike <= _DATES_OPEN and all(changes[n_alike:]):
        message = f"Since {dates[n_alike - 1]}, forecasts follow new settings: {what}. Earlier ones stay as issued."
        holding.append(Alert("info", "setup_changed", "settings", message))
    sync_conditions(db, dates[max(n_alike - 1, 0)] if holding else dates[0], ["setup_changed"], holding)


def _remedy(db: Database, history: History, root: Path) -> str:
    last = history.origins[-1]
    if last not in issued_dates(db):
        return f"`{command(root, 'run')}` issues one under the new."
    return f"`{command(root, 'run', '--force')}` replaces the forecast of {last} with one under the new."
