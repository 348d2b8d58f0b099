"""After a change of settings: earning the new weights and rankings without replacing anything that was issued."""

from collections.abc import Iterable, Iterator
from datetime import date

from covmodels.engine.fitting import Fitted
from covmodels.engine.history.known import History
from covmodels.engine.rehearsal import Judge, Rehearsal, Scored
from flows.issuing.ledger import Ledger
from flows.issuing.recipe import Recipe, issued_recipes
from flows.store.database import Database
from flows.store.origins import issued_dates, newest_date
from flows.store.recipes import add_replayed, forget_replay, set_weights_earned_for, weights_earned_for
from flows.store.record import Matured

_ENOUGH = 0.8
"""Of the number of dates that a warm-up has."""


def dates_to_replay(db: Database, history: History, recipe: Recipe, first: date) -> list[date] | None:
    """Before issuing `first`: a warm-up's dates, or none if the record will do. None if nothing has changed."""
    earned_for, newest = weights_earned_for(db), newest_date(db)
    if earned_for == recipe.fingerprint or any(day > first for day in issued_dates(db) & {*history.origins}):
        return None
    is_as_before = not newest or not recipe.changes_from(issued_recipes(db, newest, newest)[newest])
    dates = history.periods.warm_up_dates([day for day in history.origins if day < first])
    if not dates or not newest or (is_as_before and earned_for is None):
        return []
    n_usable = sum(map(recipe.is_covered_by, issued_recipes(db, dates[0], first).values()))
    return dates if n_usable < _ENOUGH * sum(bool(history.membership(day).assets) for day in dates) else []


def replayed(ledger: Ledger, recipe: Recipe, fits: Iterable[Fitted], judge: Judge, first: date) -> Iterator[date]:
    """Yields each date as it is done. The caller holds a transaction."""
    rehearsal = Rehearsal(ledger.history, judge, first)
    forget_replay(ledger.db)
    for fitted in fits:
        _keep(ledger, list(rehearsal.score_through(fitted.origin.as_of)))
        if fitted.forecasts:
            rehearsal.issue(fitted)
        yield fitted.origin.as_of
    _keep(ledger, list(rehearsal.score_through(first)))
    set_weights_earned_for(ledger.db, recipe.fingerprint)


def _keep(ledger: Ledger, scored: list[Scored]) -> None:
    setup, treatment = ledger.basis
    keys = [Matured(own.waiting.as_of, own.waiting.horizon, setup, own.when.known_on, True) for own in scored]
    ledger.add_judgements([(key, own.judgement, own.state) for key, own in zip(keys, scored, strict=True)])
    add_replayed(ledger.db, treatment, [(key, own.waiting.labels) for key, own in zip(keys, scored, strict=True)])
