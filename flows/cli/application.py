"""What all commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from flows.workspace.paths import Workspace

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"covcast {version('covcast')}")
        raise typer.Exit


@app.callback()
def _choose_workspace(
    context: typer.Context,
    folder: Annotated[Path, typer.Option("-C", metavar="DIR", help="The workspace.", show_default="here")] = Path(),
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """A nightly forecast of the covariance matrix of your assets. Begin with `covcast demo`."""
    context.obj = folder


def workspace_of(context: typer.Context) -> Workspace:
    return Workspace.at(context.obj)


def date_option(flag: str, explanation: str) -> Any:
    return typer.Option(flag, parser=_as_date, metavar="DATE", help=explanation)


def _as_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is no date; write it as 2024-01-31") from None
