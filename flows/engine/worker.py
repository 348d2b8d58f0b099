"""The process in which models are fitted. Whatever a model does to it, the job goes on."""

import gc
import json
import re
import resource
import sys
import time
import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any, Literal

import numpy as np
from numba.core import event

from covmodels import FittedModel, Window
from covmodels.arrays import Array
from flows.engine.members import Member
from flows.processes import end_with_parent

COMPILING, COMPILED, READY = "compiling", "compiled", "ready"
_ADDRESS_SPACE_MARGIN = 2 * 2**30


@dataclass(frozen=True)
class Request:
    window: Window
    members: list[Member]
    horizons: tuple[int, ...]
    skip_unsuitable: bool = True


@dataclass(frozen=True)
class Outcome:
    member: Member
    status: Literal["ok", "fallback", "skipped", "failed"]
    message: str
    seconds: float = 0.0
    parameters: str = "{}"
    forecasts: Array | None = None
    """One matrix a horizon, each past the gate."""


def fit_member(member: Member, request: Request) -> Outcome:
    began, window = time.perf_counter(), request.window
    try:
        model = member.build()
        if member.is_users_class:
            # It must not be able to change what the other models see.
            window = deepcopy(replace(window))
        if request.skip_unsuitable and (reason := model.unsuitable(window)):
            return Outcome(member, "skipped", str(reason))
        fitted = FittedModel(model, window)
        forecasts = np.array([fitted.forecast(horizon) for horizon in request.horizons])
        status: Any = fitted.status
        return Outcome(
            member, status, fitted.message, time.perf_counter() - began, _as_json(fitted.parameters), forecasts
        )
    except MemoryError:
        return Outcome(
            member, "failed", "it passed the memory cap, compute.model_memory_gb", time.perf_counter() - began
        )
    except Exception as error:
        return Outcome(member, "failed", f"{type(error).__name__}: {error}"[:1000], time.perf_counter() - began)


def _as_json(parameters: dict[str, Any]) -> str:
    text = json.dumps(parameters, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))
    return json.dumps(json.loads(text, parse_constant=lambda name: None)) if re.search("NaN|Infinity", text) else text


class _CompilerWatch(event.Listener):
    """Compiling a kernel for the first time is no hang, so it stops the clock."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self._send, self._depth = send, 0

    def on_start(self, happening: event.Event) -> None:
        self._depth += 1
        self._send(COMPILING)

    def on_end(self, happening: event.Event) -> None:
        self._depth -= 1
        self._send(COMPILING if self._depth else COMPILED)


def _serve(descriptor: int, memory_cap: int, folder: str) -> None:
    end_with_parent()
    # The supervisor watches real memory. This stops an allocation that would outrun it.
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    if hard == resource.RLIM_INFINITY or hard > memory_cap + _ADDRESS_SPACE_MARGIN:
        resource.setrlimit(resource.RLIMIT_DATA, (memory_cap + _ADDRESS_SPACE_MARGIN, hard))
    sys.path.append(folder)
    warnings.simplefilter("ignore", RuntimeWarning)
    parent = Connection(descriptor)
    event.register("numba:compile", _CompilerWatch(parent.send))
    # The libraries' objects live as long as the process, so the collector need not visit them.
    gc.freeze()
    try:
        parent.send(READY)
        while True:
            request = parent.recv()
            for member in request.members:
                parent.send(fit_member(member, request))
    except (EOFError, ConnectionError):
        return


def main() -> None:
    _serve(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
