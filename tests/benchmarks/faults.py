"""200 kills at random moments, failing writes, two runs at once and a stopped server, with a reader open."""

import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from flows.store import spare
from tests.benchmarks.measuring import show
from tests.flows.direct import bypass_prefect, fit_inline
from tests.flows.system.faults import trial_in

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, trial_in(Path(folder)) as trial:
        for fault in (trial.stop_the_server, trial.fail_writes, trial.start_two):
            show(fault.__name__.replace("_", " "), f"whole, with {fault()} of 30 dates; recovered")
        # After nine kills in ten the flow is run again in this process, which spares its start.
        bypass_prefect(patch := pytest.MonkeyPatch())
        fit_inline(patch)
        patch.setattr(spare, "SMALLEST", 0)
        with ThreadPoolExecutor(2) as pool:
            stored = Counter(pool.map(lambda number: trial.kill(number, here=number % 20 not in (1, 2)), range(200)))
        show("200 kills", f"whole, and recovered; kills by the dates held: {sorted(stored.items())}")
