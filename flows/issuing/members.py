"""Which models the settings ask for."""

import sys
import types
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar

from covmodels.engine.members import Member, is_taken, members_named
from covmodels.fingerprint import fingerprint
from covmodels.models.catalogue import model_named
from covmodels.protocol import Model
from flows.workspace.errors import UsageError
from flows.workspace.paths import Workspace
from flows.workspace.settings import Settings


@dataclass(frozen=True)
class UsersClass(Member):
    """Its family is module:Class."""

    source: bytes | None = None
    """The text of the module, if it lies in the workspace."""

    is_users_own: ClassVar[bool] = True

    @cached_property
    def definition(self) -> str:
        return fingerprint(self.family, self.options, self.source)

    def build(self) -> Model:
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
    try:
        return members_named(settings.forecast.models, variants)
    except ValueError as error:
        raise UsageError(f"forecast.models: {error}.") from None


def _variant(name: str, options: dict[str, Any], workspace: Workspace) -> Member:
    where = f"[models.{name}] in covcast.toml"
    if is_taken(name):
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
    return UsersClass(name, f"{module}:{class_name}", options, source=path.read_bytes() if path.is_file() else None)
