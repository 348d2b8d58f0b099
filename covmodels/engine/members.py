"""The models that are fitted and combined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

from covmodels.combination import inverse_mse
from covmodels.combination.convex import Standing
from covmodels.fingerprint import fingerprint
from covmodels.models.catalogue import BY_NAME, CATALOGUE, model_named
from covmodels.protocol import Model
from covmodels.wording import unknown

COMBINATIONS = ("combined", "equal", "inverse_mse")


@dataclass(frozen=True)
class Member:
    """A recipe that can be sent to another process or machine."""

    name: str
    family: str
    """A name in the catalogue."""
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    is_default: bool = False
    """A default member runs only at the sizes, and with the feeds, that it suits."""

    is_users_own: ClassVar[bool] = False

    @cached_property
    def definition(self) -> str:
        """Scores made under another definition are not compared with this one's."""
        return fingerprint(self.family, self.options, None)

    @property
    def label(self) -> str:
        return f"{self.name}@{self.definition}"

    @property
    def feed(self) -> str:
        return "daily" if self.is_users_own else CATALOGUE[self.family].feed

    @property
    def most_assets(self) -> int | None:
        return CATALOGUE[self.name].default_up_to if self.is_from_the_catalogue else None

    @property
    def has_factor_form(self) -> bool:
        return not self.is_users_own and CATALOGUE[self.family].model.has_factor_form

    @property
    def is_from_the_catalogue(self) -> bool:
        """Nobody asked for it, by its name or by defining it."""
        return self.is_default and not self.is_users_own and self.name == self.family and not self.options

    @property
    def standing(self) -> Standing:
        prior = 0.0 if self.is_users_own else CATALOGUE[self.family].prior
        return Standing(self.label, prior, may_know_more=self.is_users_own or self.feed != "daily")

    def build(self) -> Model:
        return model_named(self.family, **self.options)


def is_taken(name: str) -> bool:
    return name in COMBINATIONS or (name in CATALOGUE and CATALOGUE[name].keeps_name)


def members_named(names: Sequence[str] | None, own: Mapping[str, Member]) -> list[Member]:
    """Among the catalogue's and the caller's `own`, in that order. Without names, the default ones."""
    known = {name: Member(name, name) for name in CATALOGUE} | dict(own)
    if names is None:
        usual = [name for name in known if name in own or CATALOGUE[name].default_up_to != BY_NAME]
        return [replace(known[name], is_default=True) for name in usual]
    for name in names:
        if name not in known and name not in COMBINATIONS:
            raise ValueError(unknown("model", name, known))
    if "inverse_mse" in names:
        names = [*names, *inverse_mse.MEMBERS]
    if not known.keys() & set(names):
        raise ValueError("it names no model to combine; `covcast models` lists them")
    return [member for name, member in known.items() if name in names]
