"""Progress, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LINES = 15


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: int, *, in_logs: bool = True) -> Iterator[Callable[..., None]]:
    """A bar on a terminal, and a line now and then in a log. Call what it yields after a step, or with the count."""
    console, last_line = Console(stderr=True), time.monotonic()
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    is_hidden = total < 2 or not console.is_terminal
    # What the caller prints meanwhile must still reach a file that its output was sent to.
    bar = Progress(*columns, console=console, disable=is_hidden, redirect_stdout=sys.stdout.isatty())
    # Some versions of rich print an empty line when a hidden bar stops.
    with nullcontext() if is_hidden else bar:
        task = bar.add_task(label, total=total)

        def advance(done: int | None = None) -> None:
            nonlocal last_line
            bar.update(task, advance=1 if done is None else None, completed=done)
            if in_logs and not console.is_terminal and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                say(f"{label}: {bar.tasks[0].completed:.0f} of {total}")
                last_line = time.monotonic()

        yield advance
