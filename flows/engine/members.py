"""Which models the settings ask for."""

import sys
import types
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from covmodels import Model, model_named
from covmodels.combination import inverse_mse
from covmodels.models.catalogue import CATALOGUE
from covmodels.wording import unknown
from flows.errors import UsageError
from flows.fingerprint import fingerprint
from flows.settings import Settings
from flows.workspace import Workspace

COMBINATIONS = ("combined", "equal", "inverse_mse")


@dataclass(frozen=True)
class Member:
    """A recipe that can be sent to another process or machine."""

    name: str
    family: str
    """A name in the catalogue, or module:Class."""
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    source: bytes | None = None
    """The text of the user's module, if it lies in the workspace."""
    default_up_to: int | None = None

    @cached_property
    def definition(self) -> str:
        """Scores made under another definition are not compared with this one's."""
        return fingerprint(self.family, self.options, self.source)

    @property
    def label(self) -> str:
        return f"{self.name}@{self.definition}"

    @property
    def is_users_class(self) -> bool:
        return ":" in self.family

    @property
    def feed(self) -> str:
        return "daily" if self.is_users_class else CATALOGUE[self.family].feed

    def build(self) -> Model:
        if not self.is_users_class:
            return model_named(self.family, **self.options)
        module_name, class_name = self.family.split(":")
        if self.source is None:
            module = import_module(module_name)
        else:
            module = sys.modules[f"user_{module_name}"] = types.ModuleType(f"user_{module_name}")
            exec(compile(self.source, f"{module_name}.py", "exec"), vars(module))
        model = getattr(module, class_name)(**self.options)
        if not isinstance(model, Model):
            raise TypeError(f"{class_name} must derive from covmodels.Model")
        return model


def chosen_members(settings: Settings, workspace: Workspace) -> list[Member]:
    variants = {name: _variant(name, dict(table), workspace) for name, table in settings.models.items()}
    names = settings.forecast.models
    if names is None:
        defaults = [Member(name, name, default_up_to=entry.default_up_to) for name, entry in CATALOGUE.items()]
        return [*defaults, *variants.values()]
    known = {name: Member(name, name) for name in CATALOGUE} | variants
    for name in names:
        if name not in known and name not in COMBINATIONS:
            raise UsageError(f"forecast.models: {unknown('model', name, known)}")
    if "inverse_mse" in names:
        names = [*names, *inverse_mse.MEMBERS]
    members = [member for name, member in known.items() if name in names]
    if not members:
        raise UsageError("forecast.models names no model to combine. `covcast models` lists them.")
    return members


def _variant(name: str, options: dict[str, Any], workspace: Workspace) -> Member:
    where = f"[models.{name}] in covcast.toml"
    if name in CATALOGUE or name in COMBINATIONS:
        raise UsageError(f"{where}: that name is taken; give the variant one of its own.")
    family, class_path = options.pop("family", None), options.pop("class", None)
    if (family is None) == (class_path is None):
        raise UsageError(f'{where} needs either family = "dcc" or the like, or class = "module:Class".')
    if class_path is None:
        try:
            model_named(family, **options)
        except ValueError as error:
            raise UsageError(f"{where}: {error}") from None
        return Member(name, family, options)
    module, _, class_name = str(class_path).partition(":")
    module = module.removesuffix(".py")
    if not all(part.isidentifier() for part in (*module.split("."), class_name)):
        raise UsageError(f'{where}: write the class as "module:Class", such as "my_models:Shrunk".')
    path = workspace.root.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file() and find_spec(module.split(".")[0]) is None:
        raise UsageError(f"{where}: there is no {path.name} in the workspace, and no installed module {module}.")
    return Member(name, f"{module}:{class_name}", options, path.read_bytes() if path.is_file() else None)
