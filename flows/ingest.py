"""feeds -> ingest -> validate"""

from prefect import flow

from covmodels.progress import say
from covmodels.wording import counted
from flows.feeds.fetch import fetch_all
from flows.feeds.loader import load_inbox
from flows.job.parts import board
from flows.job.tasks import run_name, step
from flows.job.turn import current_job, open_job
from flows.monitoring.loads import check_load
from flows.report.artifacts import leave_validation


@flow(name="ingest", flow_run_name=run_name)
def ingest(workspace: str, has_fetched: bool = False) -> None:
    with open_job(workspace, "ingest"):
        if not has_fetched:
            fetch(workspace)
        load_and_validate(workspace)


@step
def fetch(workspace: str) -> None:
    job = current_job(workspace)
    fetch_all(job.db, job.workspace, job.settings)


@step
def load_and_validate(workspace: str) -> None:
    job = current_job(workspace)
    load = load_inbox(job.db, job.workspace, job.settings)
    check_load(job.db, job.workspace.inbox, load)
    leave_validation(job.part(board), "validation", load.validation)
    if loaded := [file for file in load.files if file["status"] == "loaded"]:
        kept, rejected = (sum(file[count] for file in loaded) for count in ("n_rows", "n_rejected"))
        say(f"Loaded {counted(kept, 'row')} from {counted(len(loaded), 'file')}; {rejected:,} quarantined.")
