"""`covcast serve`: the server, the deployments, and the process that runs them on schedule."""

import ipaddress
import os
import signal
import sys
import threading
from contextlib import ExitStack

from covmodels.progress import say
from flows.issuing.members import chosen_members
from flows.serving.server import Server
from flows.workspace.errors import CovcastError, UsageError
from flows.workspace.paths import Workspace
from flows.workspace.processes import end_with_parent, start_module, stop
from flows.workspace.settings_file import read_settings


def serve(workspace: Workspace, host: str, port: int) -> None:
    """Until SIGINT or SIGTERM."""
    settings, server, stopping = read_settings(workspace.settings_file), Server(workspace), threading.Event()
    chosen_members(settings, workspace)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    with ExitStack() as stack:
        if not os.environ.get("PREFECT_API_URL"):
            if server.join_serve():
                raise CovcastError(
                    f"This workspace is already served at {os.environ['PREFECT_API_URL'].removesuffix('/api')}."
                )
            if not _is_loopback(host) and not os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
                raise UsageError(
                    f"Serving on {host} needs a password: set PREFECT_SERVER_API_AUTH_STRING to user:password."
                )
            stack.enter_context(server.started(host, port, is_lasting=True))
        _check_cron(settings.schedule.cron)
        server.wait()
        runner = start_module(__name__, workspace.root, environment={}, stdout=2, cwd=workspace.root)
        stack.callback(stop, runner, 20)
        say(f"Prefect is at {os.environ['PREFECT_API_URL'].removesuffix('/api')}")
        say(f"The night runs at `{settings.schedule.cron}`, {settings.schedule.timezone}. Ctrl-C stops it.")
        while not stopping.wait(0.5):
            if runner.poll() is not None or server.has_died:
                raise CovcastError(
                    "The Prefect server or the runner of the schedule has stopped; see the messages above."
                )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_cron(cron: str) -> None:
    from prefect.schedules import Cron

    try:
        Cron(cron)
    except ValueError:
        raise UsageError(
            f'schedule.cron = "{cron}" is not valid: write minute, hour, day, month and weekday, as in "0 19 * * *".'
        ) from None


def main() -> None:
    """The runner's own process."""
    end_with_parent()
    import prefect
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from flows.backfill import backfill
    from flows.monitor import monitor
    from flows.nightly import nightly

    workspace = Workspace.at(sys.argv[1])
    schedule, own = read_settings(workspace.settings_file).schedule, {"workspace": str(workspace.root)}
    common: dict = {"name": workspace.deployment_name, "entrypoint_type": EntrypointType.MODULE_PATH}
    deployments: list = [
        nightly.to_deployment(
            parameters=own | {"scheduled": True}, schedule=Cron(schedule.cron, timezone=schedule.timezone), **common
        ),
        backfill.to_deployment(parameters=own, **common),
        monitor.to_deployment(parameters=own, **common),
    ]
    # One run at a time: after downtime, every late run would otherwise start at once.
    prefect.serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False)
