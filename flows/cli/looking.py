"""The commands that only read."""

import sys
import warnings
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from flows.cli.application import app, date_option, workspace_of
from flows.cli.printing import CsvInParts, print_json, print_lines, print_rows
from flows.workspace.address_space import spare_address_space
from flows.workspace.errors import UsageError
from flows.workspace.paths import FeedName


@app.command()
def sql(
    context: typer.Context,
    query: str,
    form: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
) -> None:
    """Run a read-only query. A QUERY of - is read from standard input."""
    from flows.store.published import open_published, query_rows

    with open_published(workspace_of(context)) as db:
        print_rows(*query_rows(db, sys.stdin.read() if query == "-" else query), form)


@app.command()
def status(
    context: typer.Context,
    form: Annotated[Literal["table", "json"], typer.Option("--format")] = "table",
    as_json: Annotated[bool, typer.Option("--json", help="Short for --format json.")] = False,
) -> None:
    """Say whether all is well. If not, the exit status is 1."""
    from flows.monitoring.health import health

    state = health(workspace_of(context))
    if as_json or form == "json":
        print_json(state)
    else:
        run, ages = state["last_run"], {what: state[f"{what}_age_days"] for what in ("data", "forecast")}
        print_lines(
            [
                "Healthy." if state["healthy"] else f"Not healthy: {'; '.join(state['problems'])}.",
                *(
                    f"{what.capitalize()}: " + ("none" if age is None else f"{state[what + '_date']}, {age} days old")
                    for what, age in ages.items()
                ),
                f"Last run: {run['command']}, {run['status']}. {run['message'] or ''}".strip(),
                f"Store: {state['store_bytes'] / 1e6:,.1f} MB",
                f"Ticks and working data: {state['other_bytes'] / 1e6:,.1f} MB",
                *(
                    f"{alert['severity'].capitalize()} since {alert['as_of']}: {alert['message']}"
                    for alert in state["open_alerts"]
                ),
            ]
        )
    raise typer.Exit(0 if state["healthy"] else 1)


@app.command()
def inspect(
    context: typer.Context,
    file: Path,
    feed: Annotated[
        FeedName | None,
        typer.Option(help="Default: the inbox folder that holds the file, else daily."),
    ] = None,
    form: Annotated[Literal["table", "csv"], typer.Option("--format", help="csv prints just the rows.")] = "table",
) -> None:
    """Say how a file would be read, and what a run would doubt."""
    spare_address_space()
    from flows.cleaning.daily.preview import add_doubts_of_a_run
    from flows.feeds.inspection import inspect_file

    found = inspect_file(file, feed, context.obj, CsvInParts().print if form == "csv" else None)
    add_doubts_of_a_run(found)
    if form == "csv":
        print_lines(found.troubles, sys.stderr)
    else:
        print_lines([*found.description, *found.troubles, ""])
        print_rows(found.rows.columns, found.rows.rows())


@app.command()
def export(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Default: CSV on standard output.")] = None,
    horizon: Annotated[int, typer.Option(metavar="N")] = 1,
    as_of: Annotated[date | None, date_option("--as-of", "The newest forecast on or before this.")] = None,
    model: str = "combined",
    annualised: Annotated[bool, typer.Option("--annualised", help="Scale to a year.")] = False,
    leave_out_filled: Annotated[
        bool, typer.Option("--leave-out-filled", help="Without assets whose newest price is filled in.")
    ] = False,
    simple: Annotated[bool, typer.Option("--simple", help="Of simple returns, not log returns.")] = False,
    form: Annotated[
        Literal["csv", "parquet", "xlsx", "npz"] | None, typer.Option("--format", help="Default: as FILE ends.")
    ] = None,
    factors: Annotated[
        bool, typer.Option("--factors", help="Specific variances and loadings, an asset a row.")
    ] = False,
) -> None:
    """Write a matrix, or its factors, as CSV, Parquet, xlsx or npz."""
    from flows.report.export import export_matrix, factor_table, for_spreadsheets, matrix_rows
    from flows.report.notebook import read_factors, read_forecast

    if file is None and form not in (None, "csv"):
        raise UsageError(f"Name a file to write the {form} to.")
    choices: dict[str, Any] = {"as_of": as_of, "model": model, "annualised": annualised, "simple": simple}
    choices |= {"workspace": context.obj, "horizon": horizon, "leave_out_filled": leave_out_filled}
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as doubts:
        frame = factor_table(*read_factors(**choices)) if factors else read_forecast(**choices)
    print_lines((f"Warning: {doubt.message}" for doubt in doubts or ()), sys.stderr)
    if file is None:
        header, *rows = map(for_spreadsheets, matrix_rows(frame))
        print_rows(header, rows, "csv")
    else:
        export_matrix(frame, file, form or file.suffix.lstrip(".").lower(), are_factors=factors)
    print(f"{model} as of {frame.attrs['as_of']}, horizon {horizon}, {len(frame)} assets.", file=sys.stderr)
    if frame.attrs.get("volatility_error", 0) > 1e-9:
        errors = "{correlation_error:.3f} in a correlation, and {volatility_error:.1%} in a portfolio's volatility"
        print(f"The factors approximate a full matrix, within {errors.format(**frame.attrs)}.", file=sys.stderr)


@app.command()
def report(context: typer.Context) -> None:
    """Write the newest forecast's page, and print its path."""
    from flows.report.morning import Morning
    from flows.report.page import write_pages
    from flows.store.published import open_published
    from flows.store.runs import notes_of_last_issue

    workspace = workspace_of(context)
    with open_published(workspace) as db:
        print(write_pages(Morning(db, workspace.root.name, notes_of_last_issue(db)), workspace.reports))


@app.command()
def models(
    context: typer.Context, form: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table"
) -> None:
    """List the models, their sources, and when each is a member by default."""
    from covmodels.models.catalogue import BY_NAME, CATALOGUE
    from flows.workspace.settings_file import read_settings

    rows = []
    for name, entry in CATALOGUE.items():
        size = f"up to {entry.default_up_to} assets" if entry.default_up_to else "any size"
        size = size if entry.default_up_to or entry.model.has_factor_form else "with full matrices"
        applies = size if entry.feed == "daily" else f"{size}, with {entry.feed} data"
        rows.append((name, entry.summary, entry.source, "only by name" if entry.default_up_to == BY_NAME else applies))
    rows += [
        ("combined", "the published mix of the members", "beyond the papers", "always"),
        ("equal", "the members' average", "a yardstick", "always"),
        (
            "inverse_mse",
            "moving_average, ewma_weekly and ogarch, by element",
            "Lam",
            "with those three, up to 100 assets",
        ),
    ]
    if (context.obj / "covcast.toml").is_file():
        for name, table in read_settings(workspace_of(context).settings_file).models.items():
            rows.append((name, ", ".join(f"{key} {value}" for key, value in table.items()), "covcast.toml", "any size"))
    print_rows(("model", "what", "source", "applies"), rows, form)
