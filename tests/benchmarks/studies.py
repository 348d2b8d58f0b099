"""The five studies on the nearest real data: python -m tests.benchmarks.studies [--keep DIR] [name ...]

A name is a study's, or one case's, such as lam_world. It prints the figures that docs/studies.md quotes.
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from flows.demo import simulation
from flows.job.turn import open_job
from flows.study import study
from tests.benchmarks.measuring import show, timed
from tests.flows.desk import Desk
from tests.flows.direct import bypass_prefect
from tests.real_data import DATA

PERCENT = '[feeds.returns]\nunit = "percent"\n'
CURRENCIES = {"DAX": "EUR", "FTSE": "GBP", "HSI": "HKD", "NIKKEI": "JPY", "SMI": "CHF", "SP500": "USD"}
ETF_CLASSES = {"AGG": "bond", "TLT": "bond", "DBC": "commodity", "GLD": "commodity"}
# The paper's exhibits 4, 6 and 8, in the order sample, shrinkage, ewma_97, dcc, gogarch.
ZAKAMULIN = {
    "industries": ([81, 81, 52, 45, 43], [6.27, 6.21, 2.68, 3.24, 3.25], [2.85, 2.83, 1.39, 1.19, 1.18]),
    "size": ([69, 69, 40, 33, 28], [5.37, 7.23, 1.22, 2.16, 1.90], [3.61, 3.66, 1.83, 1.59, 1.62]),
    "momentum": ([149, 149, 69, 61, 70], [12.4, 12.3, 4.98, 4.23, 8.50], [2.99, 3.01, 1.44, 1.26, 1.20]),
}
SHOWN = {
    "lam": ["summary"],
    "zakamulin": [],
    "gilder": [
        "summary",
        "optimality",
        "hedging",
        "signature",
        "parameters",
        "cholesky_parameters",
        "in_sample_summary",
    ],
    "hlouskova": ["summary", "comparisons"],
    "harris": ["summary", "windows", "long_memory"],
}


FRENCH = {
    "industries": ("10_Industry_Portfolios_Daily.CSV", 0, slice(1, None)),
    "size": ("Portfolios_Formed_on_ME_daily.csv", 0, slice(-10, None)),
    "momentum": ("10_Portfolios_Prior_12_2_Daily.csv", 1, slice(2, None)),
}


def french_rows(name):
    """As text. The paper's data begins in 1986, so its first windows hold 108 months."""
    file, date_column, columns = FRENCH[name]
    rows = pl.read_csv(DATA / "french" / file, infer_schema=False)
    rows = rows.select(pl.nth(date_column).str.strip_chars().alias("date"), *rows.columns[columns])
    return rows.filter(pl.col("date").is_between(pl.lit("19860101"), pl.lit("20131231")))


def french(name):
    def prepare(desk):
        desk.configure(PERCENT)
        desk.put(french_rows(name), feed="returns")
        return date(1995, 1, 1), date(2013, 12, 31)

    return prepare


def etfs(*assets):
    def prepare(desk):
        chosen = f"[universe]\nassets = {list(assets)}\n" if assets else ""
        classes = "".join(f'[assets.{name}]\nclass = "{kind}"\n' for name, kind in ETF_CLASSES.items())
        desk.configure(chosen + classes + '[feeds.returns]\nunit = "decimal"\n')
        desk.put(DATA / "daily/etf_returns.csv", feed="returns").put(DATA / "rates/DTB3.csv", feed="rates")

    return prepare


def world(desk, base, hedge_ratio, more=""):
    own = "".join(f'[assets.{name}]\ncurrency = "{code}"\n' for name, code in CURRENCIES.items())
    rate = '[feeds.rates]\ncurrency = "USD"\n'
    desk.configure(f'[universe]\ncurrency = "{base}"\nhedge_ratio = {hedge_ratio}\n{own}{rate}{more}')
    for name in CURRENCIES:
        desk.put(DATA / f"world/{name}.csv")
    desk.put(DATA / "rates/DTB3.csv", feed="rates").put(DATA / "fx/eurofxref-hist.zip", feed="fx")


def world_with_currencies(desk):
    classes = dict.fromkeys(("EUR", "GBP", "JPY", "CHF"), "currency") | dict.fromkeys(
        ("GOLD", "OIL_Brent"), "commodity"
    )
    world(desk, "USD", 0.8, "".join(f'[assets.{name}]\nclass = "{kind}"\n' for name, kind in classes.items()))
    desk.put(DATA / "world/GOLD.csv").put(DATA / "world/OIL_Brent.csv")


def banks(desk):
    desk.put(DATA / "realised/banks_prices.csv").put(DATA / "realised/banks.csv.gz", feed="realised")


def simulated(desk):
    desk.configure(simulation.SETTINGS)
    simulation.write_market(desk.workspace)


def stocks(desk):
    desk.put(DATA / "daily/us_stocks_20.csv.gz")


def weekly_world(desk):
    """In local currencies, since the exchange rates begin eight years later."""
    desk.configure('[universe]\nfrequency = "weekly"\n')
    for path in (DATA / "world").glob("*.csv"):
        desk.put(path)


def stocks_and_their_index(desk):
    bundled = Path(simulation.__file__).parent / "data"
    desk.configure('[universe]\nmarket = "SP500"\nassets = ["JNJ", "KO", "XOM"]\n')
    desk.put(DATA / "daily/us_stocks_20.csv.gz").put(bundled / "sp500.csv.gz")
    return date(2014, 1, 1), date(2018, 11, 30)


CASES = {
    **{f"zakamulin_{name}": french(name) for name in FRENCH},
    "lam_etfs": etfs(),
    "lam_world": world_with_currencies,
    "gilder_banks": banks,
    "gilder_simulated": simulated,
    "harris_stock_and_bond": etfs("VTI", "TLT"),
    "harris_stocks": stocks,
    "harris_weekly": weekly_world,
    "hlouskova_world": lambda desk: world(desk, "CHF", 0.0),
    "hlouskova_stocks": stocks_and_their_index,
}


def run_case(case, folder):
    name, data = case.split("_", 1)
    desk = Desk(folder / case, "")
    first, last = CASES[case](desk) or (None, None)
    with open_job(desk.root, "study") as job:
        seconds, _ = timed(lambda: study(str(desk.root), name, first, last))
    print(f"\n== {case}, in {seconds:.0f} s", *job.run.notes, sep="\n")
    results = desk.workspace.reports / "studies" / name
    for table in SHOWN[name]:
        if (results / f"{table}.csv").exists():
            print(f"-- {table}", compact(pl.read_csv(results / f"{table}.csv", infer_schema_length=None)), sep="\n")
    if name == "zakamulin":
        against_the_paper(data, pl.read_csv(results / "summary.csv"))


def compact(table):
    if "d_figarch" in table.columns:
        table = table.select(pl.selectors.starts_with("d_").mean())
    lines = [[f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row] for row in table.rows()]
    widths = [max(map(len, column)) for column in zip(table.columns, *lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in (table.columns, *lines))


def against_the_paper(data, summary):
    errors, least_risk, on_target = ZAKAMULIN[data]
    figures = {
        "MSFE over sample's": (summary["msfe"] / summary["msfe"][0], [error / errors[0] for error in errors]),
        "minimum-variance MSTE, e-5": (summary["mste_min_variance"] * 1e5, least_risk),
        "volatility-target MSTE, e-4": (summary["mste_volatility_target"] * 1e4, on_target),
    }
    for criterion, (ours, theirs) in figures.items():
        for model, own, printed in zip(summary["model"], ours, theirs, strict=True):
            has_target = data == "industries" and model in ("sample", "ewma_97", "dcc")
            holds = abs(own / printed - 1) <= 0.2 if has_target else None
            figure = f"{own:.2f}, against the paper's {printed:.2f}"
            show(f"{data}: {model}, {criterion}", figure, "" if holds is None else "within 20%", holds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the workspaces and their pages")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {*CASES, *SHOWN}:
        parser.error(f"{', '.join(unknown)}: choose from {', '.join([*SHOWN, *CASES])}")
    bypass_prefect(pytest.MonkeyPatch())
    with tempfile.TemporaryDirectory() as scratch:
        for case in CASES:
            if arguments.names and not {case, case.split("_")[0]} & set(arguments.names):
                continue
            if DATA.exists() or case == "gilder_simulated":
                run_case(case, arguments.keep or Path(scratch))
            else:
                print(f"{case} is skipped: the real data is not installed.")


if __name__ == "__main__":
    main()
