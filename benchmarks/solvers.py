"""`auto` against the best known makespans, reference fronts and other solvers.

python benchmarks/solvers.py [thesis ta dmu minute cp-sat fronts hypervolume] [--large FILE=OPTIMUM]

Without arguments it runs every comparison but `--large`, in about 40 minutes on 2 cores.
"""

import argparse
import csv
import itertools
import json
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import mean

import numpy as np
from runtime_support import command, measure

from jssp_mpi import load_instance, open_results, solve
from jssp_mpi.analysis.indicators import mid
from jssp_mpi.analysis.results import Results
from jssp_mpi.formats.catalogue import bounds_of

HERE = Path(__file__).parent
THREE = ["makespan", "total_tardiness", "total_flow_time"]
TA41_50 = [f"ta{number}" for number in range(41, 51)]
DMU = [f"dmu{number}" for number in range(41, 77, 5)]
MIXED = ["ft10", "la11", "la21", "la31", "la36", "abz7", "yn1", "ta41", "ta51", "ta71"]
# Whole weights that add up to 4. Tardiness alone is left out, as its best can be 0.
WEIGHTS = np.array([w for w in itertools.product(range(5), repeat=3) if sum(w) == 4 and w[1] < 4])


def gap(name: str, makespan: float) -> float:
    return 100 * (makespan / bounds_of(load_instance(name))[1] - 1)


def makespans(names: list[str], algorithm: str = "auto", seconds: int = 10, seeds: int = 3) -> None:
    gaps, longest = [], 0.0
    for name in names:
        results = [
            solve(name, algorithm, time_limit=seconds, threads=2, seed=seed)
            for seed in range(1, seeds + 1)
        ]
        gaps.append(mean(gap(name, result.best.makespan) for result in results))
        longest = max(longest, *(result.wall_seconds for result in results))
        print(
            f"  {name} {[result.best.makespan for result in results]} {gaps[-1]:.2f}%", flush=True
        )
    print(
        f"{algorithm}, {seconds} s, {seeds} seeds: gap {mean(gaps):.3f}%, longest {longest:.2f} s"
    )


def thesis_instances() -> list[str]:
    with open(HERE.parent / "analysis" / "reference" / "thesis_makespan.csv") as file:
        return list(dict.fromkeys(row["instance"] for row in csv.DictReader(file)))


def reference_fronts() -> dict[str, list[list[float]]]:
    fronts = defaultdict(list)
    with open(HERE / "reference" / "fronts_to_beat.csv") as file:
        for row in csv.DictReader(file):
            fronts[row["instance"]].append([float(row[name]) for name in THREE])
    return fronts


def study(folder: Path, instances: list[str], algorithms: list[str], seconds: int) -> Results:
    """Three objectives and `seconds` of CPU a run. Two ranks, as pymoo cannot use threads."""
    manifest = {"instances": instances, "algorithms": algorithms, "objectives": THREE}
    (folder / "study.yaml").write_text(json.dumps({**manifest, "budget": {"cpu_seconds": seconds}}))
    measure(folder / "study.yaml", "-o", folder / "study.h5", "--threads", 1, ranks=2)
    return open_results(folder / "study.h5")


def fronts() -> None:
    references, rows = reference_fronts(), []
    with tempfile.TemporaryDirectory() as folder:
        found = study(Path(folder), list(references), ["auto"], 10).fronts
    for name, reference in references.items():
        front = found[found["instance"] == name][THREE].to_numpy(float)
        jobs = load_instance(name).job_count
        ours, theirs = ((p @ (WEIGHTS / [1, jobs, jobs]).T).min(axis=0) for p in (front, reference))
        rows.append(((ours / theirs).mean(), gap(name, front[:, 0].min()), mid(front)))
        print("  {} ratio {:.4f}, makespan end {:.2f}%, MID {:.0f}".format(name, *rows[-1]))
    print("mean ratio {:.4f}, makespan end {:.3f}%, MID {:.0f}".format(*np.mean(rows, axis=0)))
    exact = np.loadtxt(HERE / "reference" / "ft06_exact_front.csv", delimiter=",", skiprows=1)
    print("ft06 is exact:", np.array_equal(found[found["instance"] == "ft06"][THREE], exact))


def hypervolume() -> None:
    with tempfile.TemporaryDirectory() as folder:
        results = study(Path(folder), MIXED, ["auto", "nsga2", "cmosa", "ss-cmosa"], 5)
        means = results.comparisons[0].means("hypervolume")
    wins = (means["auto"] > means.drop(columns="auto").max(axis=1)).sum()
    print(f"{means.round(3)}\nmeans {means.mean().round(3).to_dict()}")
    print(f"auto is above all the others on {wins} of {len(means)}")


def large(file: str, optimum: int) -> None:
    arguments = ("solve", file, "--threads", 2, "--time-limit")
    start_up, _ = measure(*arguments, 0.001)
    seconds, megabytes = measure(*arguments, 30)
    answer = json.loads(subprocess.check_output(command(*arguments, 30, "--json")))
    excess = 100 * (answer["solutions"][0]["values"][0] / optimum - 1)
    print(
        f"{Path(file).name}: {excess:.3f}% above the optimum, {megabytes:.0f} MB, "
        f"{seconds:.2f} s of which {start_up:.2f} s start-up"
    )


COMPARISONS = {
    "thesis": lambda: makespans(thesis_instances()),
    "ta": lambda: makespans(TA41_50),
    "dmu": lambda: makespans(DMU),
    "minute": lambda: makespans(TA41_50, seconds=60, seeds=1),
    "cp-sat": lambda: [makespans(names, "cp-sat", seeds=1) for names in (TA41_50, DMU)],
    "fronts": fronts,
    "hypervolume": hypervolume,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("comparisons", nargs="*", metavar="NAME")
    parser.add_argument("--large", nargs="+", default=[], metavar="FILE=OPTIMUM")
    arguments = parser.parse_args()
    if unknown := set(arguments.comparisons) - set(COMPARISONS):
        parser.error(f"unknown comparison: {', '.join(unknown)}")
    for name in arguments.comparisons or ([] if arguments.large else COMPARISONS):
        print(f"== {name}", flush=True)
        COMPARISONS[name]()
    for entry in arguments.large:
        file, _, optimum = entry.rpartition("=")
        large(file, int(optimum))


if __name__ == "__main__":
    main()
