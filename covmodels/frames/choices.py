"""The arguments of `forecast` and `replay`, checked as the settings of those names are."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from covmodels.arrays import check_range
from covmodels.engine.members import Member, is_taken, members_named
from covmodels.engine.periods import LONGEST_HORIZON, SHORTEST_WINDOW, Frequency, Periods
from covmodels.engine.windows import Synchronise
from covmodels.models.catalogue import CATALOGUE
from covmodels.protocol import Model

Models = Iterable[str] | Mapping[str, str | Model]


@dataclass(frozen=True)
class _GivenModel(Member):
    model: Model = field(kw_only=True, compare=False)

    is_users_own: ClassVar[bool] = True

    def build(self) -> Model:
        return self.model


def checked_periods(frequency: Frequency, window: Any, horizons: Any, warm_up: Any) -> Periods:
    if window is not None and window != "expanding":
        check_range('window, unless "expanding",', window, SHORTEST_WINDOW, whole=True)
    if warm_up is not None:
        check_range("warm_up", warm_up, 0, whole=True)
    if horizons is not None:
        horizons = list(horizons) if isinstance(horizons, Iterable) else [horizons]
        for horizon in horizons or [None]:
            check_range("each horizon", horizon, 1, LONGEST_HORIZON, whole=True)
        horizons = np.array(horizons).tolist()
    return Periods.of(frequency, window, horizons, warm_up)


def checked_synchronise(choice: Any) -> Synchronise:
    if choice is not True and choice is not False and choice != "auto":
        raise ValueError(f'synchronise must be "auto", True or False, not {choice!r}')
    return choice


def checked_members(models: Models | None) -> list[Member]:
    """Names from the catalogue, or a mapping from names of one's own to such names or to `Model` objects."""
    if models is None:
        return members_named(None, {})
    names = [models] if isinstance(models, str) else list(models)
    if not all(isinstance(name, str) for name in names):
        raise TypeError('models must be names, or a mapping such as {"ewma": "ewma", "mine": MyModel()}')
    given = models.items() if isinstance(models, Mapping) else ()
    try:
        return members_named(names, {name: _own(name, model) for name, model in given if model != name})
    except ValueError as error:
        raise ValueError(f"models: {error}") from None


def _own(name: str, model: str | Model) -> Member:
    if is_taken(name):
        raise ValueError(f"the name {name} is taken; give the model one of its own")
    if isinstance(model, Model):
        return _GivenModel(name, type(model).__name__, model=model)
    if model not in CATALOGUE:
        raise ValueError(f"{name} must be a covmodels.Model object or a name in the catalogue, not {model!r}")
    return Member(name, model)
