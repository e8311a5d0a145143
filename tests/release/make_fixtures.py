"""Writes the stored studies and digests in this folder. It runs only with the release's code:

    git worktree add ../release dc5b37c
    PYTHONPATH=../release python tests/release/make_fixtures.py

Beside each study goes `runs.json`, which is what the release itself read from it.
"""

import json
import os
import platform
import shutil
import signal
import socket
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

from thesis_digests import METHODS, digests

from jssp_mpi import run_experiment

HERE = Path(__file__).resolve().parent
LABELS_IN_FLIGHT = 5
BATCHES_BEFORE_THE_KILL = 2


def kill_in_mid_flight():
    """Hold each run of seed 2 after a few batches, and die by SIGKILL once seed 1 is stored."""
    dispatcher = import_module("jssp_mpi.experiment.dispatcher").Dispatcher
    progress = import_module("jssp_mpi.experiment.progress").Progress
    advance, batches, held = dispatcher._advance, Counter(), set()

    def advance_or_hold(self, run, results):
        key = run.request.key
        batches[key] += results is not None
        if key.seed == 1 or batches[key] < BATCHES_BEFORE_THE_KILL:
            return advance(self, run, results)
        assert hasattr(run.advance(results), "tasks"), f"{key} has ended"
        run.save_batches(however_young=True)
        held.add(key)

    def die_when_all_are_held(self):
        assert not self.failed and self.done <= LABELS_IN_FLIGHT
        if self.done == len(held) == LABELS_IN_FLIGHT:
            os.kill(os.getpid(), signal.SIGKILL)

    dispatcher._advance, progress.refresh = advance_or_hold, die_when_all_are_held


def run(name):
    socket.gethostname = platform.node = lambda: "node1"
    if name == "killed":
        kill_in_mid_flight()
    assert not run_experiment(f"{name}.yaml", f"{name}/study.h5", threads=1).failed


def write_what_the_release_reads(name):
    with import_module("jssp_mpi.results.reader").StoredResults(f"{name}/study.h5") as stored:
        runs = [
            json.dumps(vars(run), default=lambda array: array.tolist()) for run in stored.records()
        ]
    Path(name, "runs.json").write_text("[\n" + ",\n".join(runs) + "\n]\n")


def main():
    for name, status in (("finished", 0), ("killed", -signal.SIGKILL)):
        shutil.rmtree(name, ignore_errors=True)
        assert (
            subprocess.run([sys.executable, HERE / "make_fixtures.py", name]).returncode == status
        )
        # The lock names the machine that held it.
        Path(name, "study.h5.lock").unlink(missing_ok=True)
        write_what_the_release_reads(name)
    recorded = {method: digests(method) for method in METHODS}
    Path("thesis_digests.json").write_text(json.dumps(recorded, indent=2) + "\n")


if __name__ == "__main__":
    os.environ["PYTHONPATH"] = os.path.abspath(os.environ["PYTHONPATH"])
    os.chdir(HERE)
    run(sys.argv[1]) if sys.argv[1:] else main()
