"""`auto` against the best known makespans, on 2 threads.

python benchmarks/makespan.py [SET ...] [--jsplib FOLDER ...] [--release CHECKOUT] [--seeds N]

The classic sets take about 40 minutes, and the large ones 25. Those need your copy of JSPLib, in
one or more folders. A schedule that beats the best known is added to the records. With `--release`,
a checkout of another commit solves each case too, right after this one.
"""

import argparse
import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from jssp_mpi import Instance, load_instance, solve
from jssp_mpi.experiment.records import add_record
from jssp_mpi.formats.catalogue import bounds_of
from jssp_mpi.problem.validator import validate

THREADS = 2


class Cases(NamedTuple):
    names: list[str]
    seconds: int
    is_large: bool = False
    algorithm: str = "auto"


def thesis_instances() -> list[str]:
    with open(Path(__file__).parents[1] / "analysis/reference/thesis_makespan.csv") as file:
        return list(dict.fromkeys(row["instance"] for row in csv.DictReader(file)))


def long_jobs(machines: int, *operations: int) -> list[str]:
    return [f"dct-long-{machines}-{count}-{n}" for count in operations for n in (1, 2, 3)]


TA = [f"ta{number}" for number in range(41, 51)]
DMU = [f"dmu{number}" for number in range(41, 77, 5)]
SETS = {
    "thesis": Cases(thesis_instances(), 10),
    "ta": Cases(TA, 10),
    "dmu": Cases(DMU, 10),
    "dmu-minute": Cases(DMU, 60),
    "cp-sat-ta": Cases(TA, 10, algorithm="cp-sat"),
    "cp-sat-dmu": Cases(DMU, 10, algorithm="cp-sat"),
    "tai-100-1000": Cases([f"tai_100_1000_{n}" for n in range(1, 11)], 30, True),
    "tai-100-100": Cases([f"tai_100_100_{n}" for n in range(1, 11)], 60, True),
    "dct-1000": Cases(long_jobs(1000, 10_000, 100_000), 60, True),
    "dct-100-10000": Cases(long_jobs(100, 10_000), 60, True),
    "dct-100-100000": Cases(long_jobs(100, 100_000), 60, True),
    "queues": Cases(["tai_1000_100_1", "bel09", "dct-short-100-10000-3"], 60, True),
    "million": Cases(["tai_1000_1000_1"], 60, True),
}


def find(name: str, folders: list[Path]) -> Path:
    files = (path for folder in folders for path in sorted(folder.rglob(f"{name}.*")))
    return next(files, None) or sys.exit(f"no file of {name} is under --jsplib")


def released_makespan(checkout: Path, instance: Instance, cases: Cases, seed: int) -> float:
    rows = (" ".join(f"{machine} {time}" for machine, time in route) for route in instance.jobs)
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as file:
        print(instance.job_count, instance.machine_count, file=file)
        print(*rows, sep="\n", file=file, flush=True)
        options = f"-a {cases.algorithm} --time-limit {cases.seconds} --threads {THREADS} --json"
        command = [sys.executable, "-m", "jssp_mpi", "solve", file.name, f"--seed={seed}"]
        environment = {**os.environ, "PYTHONPATH": str(checkout)}
        answer = subprocess.check_output(command + options.split(), cwd=checkout, env=environment)
    return json.loads(answer)["solutions"][0]["values"][0]


def measure(cases: Cases, arguments: argparse.Namespace) -> None:
    gaps, released_gaps, longest = [], [], 0.0
    seeds = 1 if cases.is_large else arguments.seeds
    for name in cases.names[:: arguments.every]:
        instance = load_instance(find(name, arguments.jsplib) if cases.is_large else name)
        lower, best_known = bounds_of(instance)
        # Stopping at a proved optimum saves time, and cannot change the gap.
        stops = lower == best_known and cases.algorithm == "auto" and not cases.is_large
        options = {"time_limit": cases.seconds, "threads": THREADS}
        for seed in range(1, seeds + 1):
            target = {"target": best_known} if stops else {}
            result = solve(instance, cases.algorithm, seed=seed, **options, **target)
            makespan = max(validate(instance, result.best.start_ticks.tolist()))
            gaps.append(100 * (makespan / best_known - 1))
            longest = max(longest, result.wall_seconds)
            line = f"  {name} seed {seed}: {makespan}, {gaps[-1]:.2f}%, {result.wall_seconds:.2f} s"
            if add_record(result, budget=f"{cases.seconds} s", threads=THREADS):
                line += ", a new record"
            if arguments.release:
                theirs = released_makespan(arguments.release.resolve(), instance, cases, seed)
                released_gaps.append(100 * (theirs / best_known - 1))
                line += f"; the release has {released_gaps[-1]:.2f}%"
            print(line, flush=True)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"mean gap {mean(gaps):.3f}%, longest {longest:.2f} s, {megabytes:.0f} MB at most so far")
    if released_gaps:
        print(f"the release's mean gap {mean(released_gaps):.3f}%")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=", ".join(SETS))
    parser.add_argument("--jsplib", nargs="+", type=Path, default=[], metavar="FOLDER")
    parser.add_argument("--release", type=Path, metavar="CHECKOUT")
    parser.add_argument("--seeds", type=int, default=3, help="for each classic instance")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth instance")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown set: {', '.join(unknown)}")
    available = [name for name, cases in SETS.items() if arguments.jsplib or not cases.is_large]
    for name in arguments.sets or available:
        print(f"== {name}", flush=True)
        measure(SETS[name], arguments)


if __name__ == "__main__":
    main()
