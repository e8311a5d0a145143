"""The fronts of `auto` against reference fronts and against other algorithms.

python benchmarks/fronts.py [fronts hypervolume]

Without arguments it runs both comparisons, in about 8 minutes on 2 cores.
"""

import argparse
import csv
import itertools
import json
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from runtime_support import measure

from jssp_mpi import load_instance, open_results
from jssp_mpi.analysis.indicators import mid
from jssp_mpi.analysis.results import Results
from jssp_mpi.formats.catalogue import bounds_of

HERE = Path(__file__).parent
THREE = ["makespan", "total_tardiness", "total_flow_time"]
MIXED = ["ft10", "la11", "la21", "la31", "la36", "abz7", "yn1", "ta41", "ta51", "ta71"]
# Whole weights that add up to 4. Tardiness alone is left out, as its best can be 0.
WEIGHTS = np.array([w for w in itertools.product(range(5), repeat=3) if sum(w) == 4 and w[1] < 4])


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
        instance = load_instance(name)
        jobs, best_known = instance.job_count, bounds_of(instance)[1]
        ours, theirs = ((p @ (WEIGHTS / [1, jobs, jobs]).T).min(axis=0) for p in (front, reference))
        rows.append(
            ((ours / theirs).mean(), 100 * (front[:, 0].min() / best_known - 1), mid(front))
        )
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


COMPARISONS = {"fronts": fronts, "hypervolume": hypervolume}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("comparisons", nargs="*", metavar="NAME")
    arguments = parser.parse_args()
    if unknown := set(arguments.comparisons) - set(COMPARISONS):
        parser.error(f"unknown comparison: {', '.join(unknown)}")
    for name in arguments.comparisons or COMPARISONS:
        print(f"== {name}", flush=True)
        COMPARISONS[name]()


if __name__ == "__main__":
    main()
