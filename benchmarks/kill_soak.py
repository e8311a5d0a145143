"""SIGKILLs at random moments, of rank 0, a worker or all, until studies end as if unbroken.

    python benchmarks/kill_soak.py [KILLS]

A third of the kills wait for a file to be half published. Needs Linux's /proc.
"""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from runtime_support import command, measure, solutions

MANIFEST = """
instances: [ft06, la01]
algorithms: [{name: sa, pilots: 1}, {name: ss-ls, generations: 4}]
seeds: 15
threads: 1
budget: {evaluations: 60000}
"""
VICTIMS = {"rank 0": (0,), "a worker": (1,), "all": (0, 1)}


def ranks_under(pid: int) -> dict[int, int]:
    """The process id of each rank that this launcher has started."""
    found = {}
    with suppress(OSError):
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in map(int, children.read_text().split()):
                found.update(ranks_under(child))
        for entry in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
            if entry.startswith((b"PMI_RANK=", b"OMPI_COMM_WORLD_RANK=")):
                found[int(entry.partition(b"=")[2])] = pid
    return found


def stored(output: Path) -> list[tuple[object, ...]]:
    return solutions(output) if output.exists() else []


def kill_once(manifest: Path, output: Path, rng: random.Random) -> tuple[str, str] | None:
    """Whom it killed and when, or None if the job ended first."""
    quiet = subprocess.DEVNULL
    arguments = command(manifest, "-o", output, ranks=2)
    leftovers = set(output.parent.glob("*.partial"))
    moment = rng.choice(("starting", "running", "running", "running", "publishing", "publishing"))
    before = len(stored(output))
    with subprocess.Popen(arguments, stdin=quiet, stdout=quiet, stderr=quiet) as job:
        while len(pids := ranks_under(job.pid)) < 2 and job.poll() is None:
            time.sleep(0.01)
        if moment == "starting":
            time.sleep(rng.uniform(0, 1))
        elif moment == "running":
            while len(stored(output)) == before and job.poll() is None:
                time.sleep(0.03)
            time.sleep(rng.uniform(0, 0.15))
        else:
            while set(output.parent.glob("*.partial")) <= leftovers and job.poll() is None:
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.02))
        seen = stored(output) if moment == "running" else []
        victim = rng.choice(list(VICTIMS))
        for rank in VICTIMS[victim] if job.poll() is None else ():
            with suppress(ProcessLookupError):
                os.kill(pids[rank], signal.SIGKILL)
        try:
            status = job.wait(30)
        finally:
            job.kill()
    assert set(seen) <= set(stored(output)), "a finished run was lost"
    return (victim, moment) if status else None


def main(folder: Path, wanted: int) -> None:
    manifest, unbroken = folder / "study.yaml", folder / "unbroken.h5"
    manifest.write_text(MANIFEST)
    measure(manifest, "-o", unbroken)
    expected, rng = solutions(unbroken), random.Random(1)
    kills: Counter[tuple[str, str]] = Counter()
    studies = 0
    while kills.total() < wanted:
        studies += 1
        output, kept = folder / f"{studies}.h5", set()
        while kills.total() < wanted and len(kept) < len(expected):
            kills.update(filter(None, [kill_once(manifest, output, rng)]))
            now = stored(output)
            assert len({key for key, *_ in now}) == len(now), "a run was doubled"
            assert kept <= set(now) <= set(expected), "a run was lost or changed"
            kept = set(now)
        measure(manifest, "-o", output)
        assert solutions(output) == expected, "the end differs from an unbroken run's"
        print(f"study {studies} is whole after {kills.total()} kills in all", flush=True)
    for (victim, moment), number in sorted(kills.items()):
        print(f"{number:4} of {victim}, while {moment}")
    print(f"{kills.total()} kills in {studies} studies: none lost, none doubled, all ends equal")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 100)
