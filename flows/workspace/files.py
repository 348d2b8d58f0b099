"""Writing files so that a reader sees the old one or the new one, whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def move_into_place(finished: Path, target: Path) -> None:
    _flush(finished)
    finished.replace(target)
    _flush(target.parent)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a hidden path to write to, which becomes `target` if all goes well."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".partial-{target.name}")
    try:
        yield partial
        move_into_place(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
