"""The settings that shape a forecast, and how two sets of them differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from covmodels.engine.history.known import History
from covmodels.engine.members import COMBINATIONS, Member
from covmodels.fingerprint import fingerprint
from covmodels.wording import listed
from flows.issuing.basis import basis_of
from flows.store.database import Database
from flows.store.recipes import recipes_between
from flows.workspace.settings import Universe


@dataclass(frozen=True)
class Recipe:
    setup: str
    currency: str | None
    horizons: list[int]
    synchronises: bool
    members: dict[str, str]
    """By name, each one's definition."""
    optional: frozenset[str] = frozenset()
    """The members that run only once their feed has delivered."""

    @classmethod
    def of(cls, history: History, universe: Universe, members: Sequence[Member]) -> "Recipe":
        return cls(
            basis_of(history, universe).setup,
            universe.currency,
            list(history.periods.horizons),
            bool(universe.synchronise),
            {member.name: member.definition for member in members},
            frozenset(member.name for member in members if member.is_default and member.feed != "daily"),
        )

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.setup, self.horizons, self.synchronises, self.members)

    def is_covered_by(self, old: "Recipe") -> bool:
        """Whether a record made under that one has all that this one needs."""
        has_horizons = {*self.horizons} <= {*old.horizons}
        return (self.setup, self.synchronises) == (old.setup, old.synchronises) and has_horizons and not self._new(old)

    def changes_from(self, old: "Recipe") -> list[str]:
        """In words."""
        (frequency, window, meaning), was = self.setup.split("/"), old.setup.split("/")
        facts = {
            "the frequency": (was[0], frequency),
            "the window": (was[1], window),
            "the currency": (old.currency or "each asset's own", self.currency or "each asset's own"),
            "the horizons": (str(old.horizons), str(self.horizons)),
            "synchronising": tuple("on" if own.synchronises else "off" for own in (old, self)),
        }
        changes = [f"{what} from {then} to {now}" for what, (then, now) in facts.items() if then != now]
        changes += ["the hedge ratio"] if meaning != was[2] and old.currency == self.currency else []
        models = {
            "added": [name for name in self._new(old) if name not in old.members],
            "redefined": [name for name in self._new(old) if name in old.members],
            "removed": [name for name in old.members if name not in self.members],
        }
        return changes + [f"the models ({listed(names)} {how})" for how, names in models.items() if names]

    def _new(self, old: "Recipe") -> list[str]:
        wanted = {name: own for name, own in self.members.items() if name in old.members or name not in self.optional}
        return [name for name, definition in wanted.items() if old.members.get(name) != definition]


def issued_recipes(db: Database, first: date, last: date) -> dict[date, Recipe]:
    """The newest first."""
    recipes = {}
    for row in recipes_between(db, first, last):
        as_of, labels = row.pop("as_of"), (label.rpartition("@") for label in row.pop("members"))
        members = {name: definition for name, _, definition in labels if name not in COMBINATIONS}
        recipes[as_of] = Recipe(**row, members=members)
    return recipes
