"""One paper's experiment on the workspace's data. It issues no forecast, and changes none."""

from datetime import date

from prefect import flow
from threadpoolctl import threadpool_limits

from covmodels.wording import unknown
from flows.clean import clean
from flows.ingest import ingest
from flows.job.fitting import workers
from flows.job.parts import daily_data
from flows.job.tasks import QUEUE_SECONDS, run_name, step
from flows.job.turn import current_job, open_job
from flows.studies import gilder, harris, hlouskova, lam, zakamulin
from flows.studies.findings import write_findings
from flows.studies.lab import Lab
from flows.workspace.errors import UsageError

STUDIES = {"lam": lam, "zakamulin": zakamulin, "gilder": gilder, "hlouskova": hlouskova, "harris": harris}


@flow(name="study", flow_run_name=run_name)
def study(workspace: str, name: str, first: date | None = None, last: date | None = None) -> None:
    """`first` and `last` bound the periods that are forecast. Earlier data is used for fitting."""
    if name not in STUDIES:
        raise UsageError(unknown("study", name, STUDIES))
    if first and last and first > last:
        raise UsageError(f"--from ({first}) must not be after --to ({last}).")
    with open_job(workspace, "study", wait=QUEUE_SECONDS):
        ingest(workspace)
        clean(workspace)
        forecast_judge_and_report(workspace, name, first, last)


@step
def forecast_judge_and_report(workspace: str, name: str, first: date | None, last: date | None) -> None:
    job, paper = current_job(workspace), STUDIES[name]
    with threadpool_limits(1, "blas"):
        lab = Lab(
            job.db, job.workspace, job.settings, job.part(daily_data), job.part(workers), paper.DESIGN, first, last
        )
        findings = paper.run(lab)
    findings.tables.append(lab.report_fits())
    write_findings(job.workspace.reports / "studies" / name, paper.DESIGN.title, lab.notes, findings)
    job.run.notes += lab.notes
