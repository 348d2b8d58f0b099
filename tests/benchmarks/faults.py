"""200 kills at random moments, failing writes, two runs at once and a stopped server, with a reader open."""

import tempfile
from collections import Counter
from pathlib import Path

from tests.benchmarks.measuring import show
from tests.flows.system.faults import trial_in

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, trial_in(Path(folder)) as trial:
        for fault in (trial.stop_the_server, trial.fail_writes, trial.start_two):
            show(fault.__name__.replace("_", " "), f"whole, with {fault()} of 30 dates; recovered")
        stored = Counter(trial.kill(number) for number in range(200))
        show("200 kills", f"whole, and recovered; kills by the dates held: {sorted(stored.items())}")
