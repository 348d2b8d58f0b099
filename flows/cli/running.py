"""The commands that write to a workspace."""

import shlex
import shutil
import sys
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from flows.cli.application import app, date_option, workspace_of
from flows.cli.printing import print_lines
from flows.workspace.paths import Workspace

Force = Annotated[bool, typer.Option("--force", help="Replace forecasts that were already issued.")]


@app.command()
def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("demo"),
    simulated: Annotated[bool, typer.Option("--simulated", help="A simulated market, with ticks and options.")] = False,
) -> None:
    """Make a workspace from the bundled data, and run a night."""
    from flows.demo import make_demo

    _night(make_demo(context.obj / folder, simulated=simulated), None, force=False)


@app.command()
def init(context: typer.Context, folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path()) -> None:
    """Make an empty workspace."""
    workspace = Workspace.create(context.obj / folder)
    print(f"Put price files in {workspace.inbox / 'daily'}, then type: {_command(workspace)} run")


@app.command()
def ingest(context: typer.Context) -> None:
    """Load, validate and clean, and stop there."""
    from flows.serving.command import orchestrated

    workspace = workspace_of(context)
    with orchestrated(workspace, "ingest") as job:
        from flows.clean import clean
        from flows.cleaning.daily.assembly import require_any_data
        from flows.ingest import ingest
        from flows.report.summary import load_lines

        ingest(str(workspace.root))
        require_any_data(job.db)
        clean(str(workspace.root))
        lines = load_lines(job.db)
    print_lines(lines)


@app.command()
def run(
    context: typer.Context,
    as_of: Annotated[
        date | None, date_option("--as-of", "Default: the newest date, after any that were missed.")
    ] = None,
    force: Force = False,
) -> None:
    """Run one night."""
    _night(workspace_of(context), as_of, force=force)


@app.command()
def backfill(
    context: typer.Context,
    first: Annotated[date, date_option("--from", "The first trading day on or after this is the first date.")],
    last: Annotated[date, date_option("--to", "No date is later than this.")],
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Take every Nth trading day.")] = 1,
    force: Force = False,
) -> None:
    """Forecast, score and combine a range of past dates."""

    def flow(folder: str) -> None:
        from flows.backfill import backfill

        backfill(folder, first, last, every, force)

    _issue(workspace_of(context), "backfill", flow, force=force)


@app.command()
def study(
    context: typer.Context,
    name: Literal["lam", "zakamulin", "gilder", "hlouskova", "harris"],
    first: Annotated[date | None, date_option("--from", "The first date that is forecast.")] = None,
    last: Annotated[date | None, date_option("--to", "The last date that is forecast.")] = None,
) -> None:
    """Run one paper's experiment on the workspace's data."""
    from flows.serving.command import orchestrated

    workspace = workspace_of(context)
    with orchestrated(workspace, "study") as job:
        from flows.study import study

        study(str(workspace.root), name, first, last)
    print_lines([*job.run.notes, f"Tables and page: {workspace.reports / 'studies' / name / 'index.html'}"])


@app.command()
def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N")] = 4200,
    host: Annotated[str, typer.Option(help="Any other than loopback needs a password.")] = "127.0.0.1",
) -> None:
    """Run Prefect's server, its UI and the schedule."""
    from flows.serving.schedule import serve

    serve(workspace_of(context), host, port)


@app.command()
def prune(
    context: typer.Context,
    before: Annotated[date | None, date_option("--before", "Only forecasts older than this.")] = None,
) -> None:
    """Free disk: drop the members' matrices that have been scored."""
    from flows.job.turn import open_job
    from flows.store import upkeep

    workspace = workspace_of(context)
    size = workspace.store.stat().st_size if workspace.store.exists() else 0
    with open_job(workspace.root, "prune") as job:
        count = upkeep.prune(job.draft, before)
    print(
        f"Dropped {count:,} matrices. The store went from {size / 1e6:,.1f} MB "
        f"to {workspace.store.stat().st_size / 1e6:,.1f} MB."
    )


@app.command()
def forget(context: typer.Context, file: str) -> None:
    """Stop using what a file delivered, once it is out of the inbox."""
    from flows.job.turn import open_job
    from flows.store import upkeep

    with open_job(workspace_of(context).root, "forget") as job:
        paths = upkeep.forget(job.db, job.workspace, file)
    print_lines(f"{path} is not used from the next run on." for path in paths)


def _night(workspace: Workspace, as_of: date | None, *, force: bool) -> None:
    def flow(folder: str) -> None:
        from flows.nightly import nightly

        nightly(folder, as_of, force)

    _issue(workspace, "run", flow, force=force)


def _issue(workspace: Workspace, command: str, flow: Callable[[str], None], *, force: bool) -> None:
    from flows.serving.command import orchestrated

    with orchestrated(workspace, command, forced=force) as job:
        from flows.report.morning import Morning
        from flows.report.summary import summary_lines

        flow(str(workspace.root))
        morning = Morning(job.db, workspace.root.name, job.run.notes)
        done = [] if job.run.as_of == morning.as_of else [f"Done through {job.run.as_of}; a later forecast exists."]
        lines = [*done, *summary_lines(morning)]
    query = f"from latest_forecast where horizon = {morning.about_a_month} limit 5"
    print_lines(
        [*lines, f"Report: {_shown(workspace.reports / 'latest.html')}", f'Try: {_command(workspace)} sql "{query}"']
    )


def _shown(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _command(workspace: Workspace) -> str:
    is_on_path = shutil.which("covcast") or not sys.argv[0].endswith("covcast")
    program = "covcast" if is_on_path else shlex.quote(str(_shown(Path(sys.argv[0]).absolute())))
    return program if workspace.root == Path.cwd() else f"{program} -C {shlex.quote(str(_shown(workspace.root)))}"
