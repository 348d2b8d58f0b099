"""What has been released keeps working. The interface may grow; run this module to pin an addition."""

import dataclasses
import inspect
import re
import tempfile
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
import typer
from pydantic import BaseModel

import covmodels
import covmodels.evaluation
import flows
import flows.adapters
from flows.backfill import backfill
from flows.cli import looking, risk, running  # noqa: F401
from flows.cli.application import app
from flows.monitor import monitor
from flows.nightly import nightly
from flows.store.database import Database
from flows.store.migrations import migrate
from flows.workspace.settings import Settings

ROOT = Path(__file__).parents[1]
PINNED = Path(__file__).with_name("public_interface.txt")


def _parameters(name, function):
    yield name
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        if not parameter.name.startswith("_"):
            yield f"{name}({place}: {parameter.name}{default})"


def _fields(path, kind):
    """Of the records that a function returns or a class holds, however deep."""
    if isinstance(kind, type) and (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")):
        for position, (name, inner) in enumerate(get_type_hints(kind).items()):
            if not name.startswith("_"):
                yield f"{path} {position}: {name}" if issubclass(kind, tuple) else f"{path} {name}"
                yield from _fields(f"{path} {name}", inner)
    for argument in get_args(kind):
        yield from _fields(path, argument)


def _python():
    for module in (covmodels, covmodels.evaluation, flows, flows.adapters):
        for name in module.__all__:
            thing, path = getattr(module, name), f"python {module.__name__}.{name}"
            yield from [path] if isinstance(thing, type) and issubclass(thing, Exception) else _parameters(path, thing)
            if isinstance(thing, type):
                yield from (f"{path}.{member}" for member in vars(thing) if not member.startswith("_"))
                yield from _fields(f"{path} has", thing)
            elif module is covmodels.evaluation:
                yield from _fields(f"{path} gives", get_type_hints(thing)["return"])
    for flow in (nightly, backfill, monitor):
        yield from _parameters(f"flow {flow.name}", flow.fn)
    for name in covmodels.model_names():
        yield f"model {name}"
        yield from (f"model {name} {option.name}" for option in dataclasses.fields(covmodels.model_named(name)))


def _commands():
    group = typer.main.get_command(app)
    for name, command in {"covcast": group, **group.commands}.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for parameter in command.params for flag in parameter.opts)


def _settings(path, kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield f"{path}.{field.alias or name}"
            yield from _settings(f"{path}.{field.alias or name}", field.annotation)
    for argument in get_args(kind):
        yield from [f"{path} = {argument}"] if isinstance(argument, str) else _settings(path, argument)


def _sql():
    with tempfile.TemporaryDirectory() as folder, Database(Path(folder) / "empty.duckdb") as db:
        migrate(db, is_new=True)
        public = "where database_name = 'covcast' and schema_name = 'main'"
        yield from db.column(
            f"select concat_ws(' ', 'view', table_name, column_name, data_type) from duckdb_columns() {public}"
        )
        yield from db.column(
            f"select concat_ws(' ', 'macro', function_name, parameters) from duckdb_functions() {public}"
        )
        for call in ("forecast_matrix(1)", "portfolio_betas(map {'A': 1}, 1)", "risk_contributions(map {'A': 1}, 1)"):
            for name, kind, *_ in db.rows(f"describe from {call}"):
                yield f"macro {call.split('(')[0]} gives {name} {kind}"


def interface():
    return {*_python(), *_commands(), *_settings("setting ", Settings), *_sql()}


def test_nothing_released_is_gone_and_nothing_new_is_unpinned():
    pinned, found = set(PINNED.read_text().splitlines()), interface()
    assert pinned - found == set()
    assert found - pinned == set()


def test_the_manual_names_every_command_flag_column_and_kind_of_alert():
    pages = {
        kind: (ROOT / "docs" / page).read_text() for kind, page in (("command", "commands.md"), ("view", "sql.md"))
    }
    for kind, name, *rest in (line.split() for line in interface() if line.split()[0] in pages):
        row = next(line for line in pages[kind].splitlines() if line.startswith(f"| `{name}"))
        if rest and name != "covcast" and (kind == "view" or rest[0].startswith("-")):
            assert rest[0] in row, (name, rest)
    source = "".join(path.read_text() for path in (ROOT / "flows").rglob("*.py"))
    kinds = set(re.findall(r'Alert\(\s*"\w+",\s*"(\w+)"', source))
    assert len(kinds) > 15
    assert {kind for kind in kinds if f"`{kind}`" not in (ROOT / "docs" / "monitoring.md").read_text()} == set()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_the_manual_s_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]+\.\w+|\.\./[^)#\s]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


if __name__ == "__main__":
    released = set(PINNED.read_text().splitlines()) if PINNED.exists() else set()
    PINNED.write_text("\n".join(sorted(released | interface())) + "\n")
