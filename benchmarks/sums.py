"""Flow time alone and tardiness alone: `auto` in 5 CPU-seconds against release dc5b37c in 60.

python benchmarks/sums.py [--seeds 3] [--release CHECKOUT]

It takes about 3 minutes on 2 cores. The release's values come from reference/sums_dc5b37c.csv.
With `--release`, they are first measured afresh from a checkout of dc5b37c and that file is
rewritten, which takes 30 minutes more.
"""

import argparse
import csv
import itertools
import os
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

HERE = Path(__file__).resolve().parent
REFERENCE = HERE / "reference" / "sums_dc5b37c.csv"
INSTANCES = ["la21", "la31", "la40", "abz7", "ta21", "swv11", "ta41", "ta51", "dmu76", "ta71"]
OBJECTIVES = ["total_flow_time", "total_tardiness"]
SECONDS, RELEASE_SECONDS = 5, 60
PROGRAM = """
import sys
from jssp_mpi import solve
name, objective, seed, seconds = sys.argv[1:]
result = solve(name, objectives=[objective], seed=int(seed), cpu_seconds=int(seconds), threads=1)
print(result.values[0, 0])
"""

Row = tuple[str, str, int, float]


def measured(checkout: Path, seconds: int, seeds: int) -> list[Row]:
    """Solve every case with the package in `checkout`, in two processes at a time."""
    environment = {**os.environ, "PYTHONPATH": str(checkout)}

    def solved(case: tuple[str, str, int]) -> Row:
        command = [sys.executable, "-c", PROGRAM, *map(str, case), str(seconds)]
        return *case, float(subprocess.check_output(command, cwd=checkout, env=environment))

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(solved, itertools.product(INSTANCES, OBJECTIVES, range(1, seeds + 1))))


def means(rows: list[Row]) -> dict[tuple[str, str], float]:
    values = defaultdict(list)
    for name, objective, _, value in rows:
        values[name, objective].append(value)
    return {case: mean(own) for case, own in values.items()}


def reference_rows() -> list[Row]:
    with open(REFERENCE) as file:
        return [
            (row["instance"], row["objective"], int(row["seed"]), float(row["value"]))
            for row in csv.DictReader(file)
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--release", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    if arguments.release:
        if not (arguments.release / "jssp_mpi").is_dir():
            parser.error(f"{arguments.release} has no folder jssp_mpi")
        rows = measured(arguments.release.resolve(), RELEASE_SECONDS, arguments.seeds)
        with open(REFERENCE, "w") as file:
            header = ("instance", "objective", "seed", "value")
            csv.writer(file, lineterminator="\n").writerows([header, *rows])
    theirs = means(reference_rows())
    if missing := sorted(set(itertools.product(INSTANCES, OBJECTIVES)) - set(theirs)):
        parser.error(f"{REFERENCE.name} lacks {missing}; measure them with --release")
    ours = means(measured(HERE.parent, SECONDS, arguments.seeds))
    for objective in OBJECTIVES:
        ratios = []
        for name in INSTANCES:
            now, released = ours[name, objective], theirs[name, objective]
            ratios.append(now / released)
            print(f"  {name} {now:.1f} against {released:.1f}, ratio {ratios[-1]:.4f}")
        print(f"{objective}: mean ratio {mean(ratios):.4f}")


if __name__ == "__main__":
    main()
