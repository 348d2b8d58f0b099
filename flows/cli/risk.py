"""`covcast risk`: the portfolios' figures, at a terminal or in a workbook."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from covmodels.wording import unknown
from flows.cli.application import app, date_option, workspace_of
from flows.cli.printing import print_json, print_lines, print_rows
from flows.workspace.errors import CovcastError, UsageError

if TYPE_CHECKING:
    from flows.report.portfolios import Portfolios

_OVERVIEW = {
    "portfolio": "",
    "annualised_volatility": ".2%",
    "change": "+z.2%",
    "cause": "",
    "tracking_error": ".2%",
    "beta": ".2f",
    "value_at_risk": ".2%",
    "expected_shortfall": ".2%",
    "traffic_light": "",
    "covered_share": ".0%",
}
_PARTS = {"weight": ".1%", "contribution": ".2%", "active_contribution": ".2%"}
_MOST_IN_DETAIL = 3


@app.command()
def risk(
    context: typer.Context,
    portfolio: Annotated[str | None, typer.Argument(metavar="[PORTFOLIO]", help="Default: all.")] = None,
    horizon: Annotated[int | None, typer.Option(metavar="N", help="Default: the shortest.")] = None,
    as_of: Annotated[date | None, date_option("--as-of", "The newest forecast on or before this.")] = None,
    export: Annotated[Path | None, typer.Option(metavar="FILE.xlsx", help="Write every horizon to a workbook.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the first table as JSON.")] = False,
) -> None:
    """Show the portfolios' risk, its change and its sources."""
    from flows.report.portfolios import Portfolios
    from flows.store.origins import horizons_on, newest_origin
    from flows.store.published import open_published

    with open_published(workspace_of(context)) as db:
        if not (origin := newest_origin(db, as_of)):
            raise CovcastError(
                f"There is no forecast{f' on or before {as_of}' if as_of else ''}. Make one with `covcast run`."
            )
        horizons = horizons_on(db, origin.as_of)
        if horizon is not None and horizon not in horizons:
            raise UsageError(f"No forecast has that horizon; choose from {horizons}.")
        found = Portfolios(db, origin.as_of, horizon or horizons[0], origin.setup.split("/")[0])
        if not (names := [row["portfolio"] for row in found.rows]):
            raise CovcastError(
                f"No portfolio has holdings on {origin.as_of}. Put them in inbox/positions/, and type `covcast run`."
            )
        if portfolio is not None and portfolio not in names:
            raise UsageError(unknown("portfolio", portfolio, names))
        rows = [row for row in found.rows if portfolio in (None, row["portfolio"])]
        if export:
            _export(found, [row["portfolio"] for row in rows], export)
        print_json(rows) if as_json else _show(found, rows)


def _show(found: "Portfolios", rows: list[dict[str, Any]]) -> None:
    print_lines([f"As of {found.as_of}, over the next {found.span}. Losses are at 99%.", ""])
    _table(rows, _OVERVIEW)
    if len(rows) > _MOST_IN_DETAIL:
        print_lines(["", "Name a portfolio to see where its risk comes from."])
        return
    for row in rows:
        name = row["portfolio"]
        print_lines(["", name + (f", against {row['benchmark']}" if row["benchmark"] else "")])
        if row["change"] is not None:
            causes = (f"{row[cause]:+z.2%} from {cause}" for cause in ("positions", "volatilities", "correlations"))
            print_lines([f"Change of volatility: {', '.join(causes)}."])
        if row["traffic_light"]:
            print_lines([f"Losses passed the value at risk on {row['n_breaches']} of {row['n_dates']} dates."])
        for parts, keys in ((found.contributions[name], ["asset"]), (found.by_label[name], ["label", "value"])):
            if parts:
                print_lines([""])
                _table(parts, dict.fromkeys(keys, "") | _PARTS)


def _table(rows: list[dict[str, Any]], forms: dict[str, str]) -> None:
    shown = {name: form for name, form in forms.items() if any(row[name] is not None for row in rows)}
    cells = [
        [
            "" if row[name] is None else format(row[name], form).rjust(len(name) * bool(form))
            for name, form in shown.items()
        ]
        for row in rows
    ]
    print_rows(list(shown), cells)


def _export(found: "Portfolios", portfolios: list[str], path: Path) -> None:
    from flows.report.export import write_workbook
    from flows.store.portfolio_views import sheets_on
    from flows.workspace.files import replacing

    if path.suffix.lower() != ".xlsx":
        raise UsageError(f"--export writes a workbook, so end its name with .xlsx, not as in {path.name}.")
    sheets = sheets_on(found.db, found.as_of, portfolios)
    if max(rows.height for rows in sheets.values()) >= 2**20:
        raise UsageError("The positions would not fit on one sheet. Name a portfolio.")
    with replacing(path) as partial:
        write_workbook(partial, {name: [rows.columns, *map(list, rows.iter_rows())] for name, rows in sheets.items()})
