"""The command line. Each command imports what it needs when it runs, so that the quick ones start quickly."""

import gc
import io
import os
import signal
import sys

from flows.workspace.errors import CovcastError, ServerLost


def main() -> None:
    from flows.cli import looking, risk, running  # noqa: F401  Importing them registers their commands.
    from flows.cli.application import app

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names must come out whole, even where the locale is plain ASCII.
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    try:
        app(prog_name="covcast")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (CovcastError, OSError) as error:
        print(f"covcast: {error}", file=sys.stderr, flush=True)
        if isinstance(error, ServerLost):
            # On an ordinary exit, Prefect would go on trying to send its logs.
            os._exit(error.exit_status)
        sys.exit(getattr(error, "exit_status", 1))
    finally:
        # Python would otherwise spend a second and more collecting the libraries' objects on its way out.
        gc.freeze()
