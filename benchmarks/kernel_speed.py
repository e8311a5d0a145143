"""Evaluations per CPU-second of this checkout, as a multiple of another checkout's.

python benchmarks/kernel_speed.py CHECKOUT

The two take turns on one thread, so that the machine's drift cancels out.
"""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median

ROUNDS = 9
CASES = [
    ("tabu", "ta41", 400_000),
    ("tabu", "dmu76", 250_000),
    ("sa", "ta41", 400_000),
    ("cmosa", "ta41", 250_000),
]
PROGRAM = """
import sys
from jssp_mpi import solve
for line in sys.stdin:
    algorithm, name, evaluations, seed = line.split()
    few_pilots = {} if algorithm == "tabu" else {"pilots": 1}
    budget = {"evaluations": int(evaluations), "threads": 1}
    result = solve(name, algorithm, seed=int(seed), **budget, **few_pilots)
    print(result.evaluations / result.cpu_seconds, flush=True)
"""


def start(checkout: Path) -> subprocess.Popen[str]:
    environment = {**os.environ, "PYTHONPATH": str(checkout)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", PROGRAM], cwd=checkout, env=environment, **pipes)


def rate(process: subprocess.Popen[str], *case: object) -> float:
    print(*case, file=process.stdin, flush=True)
    return float(process.stdout.readline())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with (
        start(Path(__file__).resolve().parents[1]) as ours,
        start(Path(sys.argv[1]).resolve()) as theirs,
    ):
        for case in CASES:
            rates = [(rate(ours, *case, seed), rate(theirs, *case, seed)) for seed in range(ROUNDS)]
            ratios = [one / other for one, other in rates]
            print(
                f"{case[0]} on {case[1]}: {median(one for one, _ in rates):,.0f} per second, ratio "
                f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
                flush=True,
            )
