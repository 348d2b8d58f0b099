"""What matured forecasts have taught `combined`. It is kept in the store, and in memory during a run."""

from bisect import bisect_left, bisect_right, insort
from datetime import date

import numpy as np

from covmodels.arrays import Array
from covmodels.combination.convex import MEMORY, Evidence
from flows.job import Job
from flows.store.matrices import from_blob, to_blob


class EvidenceBook:
    def __init__(self, job: Job, setup: str, first_origin: date) -> None:
        self._job, self._setup, self._timeline = job, setup, job.history.timeline
        self._entries: dict[int, list[tuple[int, date, Evidence]]] = {}
        oldest = self._timeline.periods[max(self._timeline.index(first_origin) - MEMORY, 0)].item()
        for horizon, as_of, matured_on, members, gram, target in job.db.rows(
            "select horizon, as_of, matured_on, array_to_string(members, chr(31)), gram, target from result.evidence"
            " where setup = ? and matured_on >= ? order by as_of",
            *(setup, oldest),
        ):
            names = tuple(members.split("\x1f"))
            self._keep(
                horizon, as_of, matured_on, Evidence(names, from_blob(gram).reshape(len(names), -1), from_blob(target))
            )

    def add(self, setup: str, as_of: date, horizon: int, matured_on: date, evidence: Evidence) -> dict[str, object]:
        """Returns the row to store."""
        if setup == self._setup:
            self._keep(horizon, as_of, matured_on, evidence)
        key = {"as_of": as_of, "horizon": horizon, "setup": setup, "matured_on": matured_on}
        return key | {
            "members": list(evidence.members),
            "gram": to_blob(evidence.gram),
            "target": to_blob(evidence.target),
        }

    def forget(self, as_of: date) -> None:
        self._entries = {
            horizon: [entry for entry in own if entry[1] != as_of] for horizon, own in self._entries.items()
        }

    def known_on(self, day: date, horizon: int) -> tuple[list[Evidence], Array]:
        """The evidence that had matured by then, and its age in periods. A run asks for its dates in order."""
        now, entries = self._timeline.index(day), self._entries.get(horizon, [])
        del entries[: bisect_left(entries, now - MEMORY, key=lambda entry: entry[0])]
        known = entries[: bisect_right(entries, now, key=lambda entry: entry[0])]
        return [entry[2] for entry in known], now - np.array([entry[0] for entry in known], dtype=float)

    def _keep(self, horizon: int, as_of: date, matured_on: date, evidence: Evidence) -> None:
        entry = self._timeline.index(matured_on), as_of, evidence
        insort(self._entries.setdefault(horizon, []), entry, key=lambda entry: entry[:2])
