"""Two threads or ranks against one, start-up aside, for a study and for single runs.

python benchmarks/parallel_speedup.py
"""

import tempfile
from pathlib import Path
from statistics import median

from runtime_support import measure, solutions

from jssp_mpi.storage.status import read_status

ROUNDS = 5
CASES = {
    "a study of sa": "instances: ta01\nalgorithms: sa\nseeds: 16\nbudget: {evaluations: 7e5}",
    "one ss-cmosa run": "instances: ta01\nalgorithms: ss-cmosa\nbudget: {evaluations: 7e6}",
    "one psa run": "instances: ta41\nalgorithms: psa",
}
LAYOUTS = {"1 thread": (None, 1), "2 threads": (None, 2), "2 ranks": (2, 1)}


def dispatch_seconds(manifest: Path, output: Path, ranks: int | None, threads: int) -> float:
    output.unlink(missing_ok=True)
    measure(manifest, "-o", output, "--threads", threads, ranks=ranks)
    return read_status(output).launches[-1].wall_seconds


def main(folder: Path) -> None:
    manifest, output = folder / "study.yaml", folder / "study.h5"
    for case, text in CASES.items():
        manifest.write_text(text)
        seconds, found = {name: [] for name in LAYOUTS}, {}
        # The layouts take turns, so that a slow spell of the machine falls on all of them.
        for _ in range(ROUNDS):
            for name, layout in LAYOUTS.items():
                seconds[name].append(dispatch_seconds(manifest, output, *layout))
                found[name] = solutions(output)
        for name, times in seconds.items():
            ratios = sorted(one / own for one, own in zip(seconds["1 thread"], times, strict=True))
            same = "identical" if found[name] == found["1 thread"] else "DIFFERENT"
            print(
                f"{case:17} {name:10} {median(times):6.2f} s  x{median(ratios):.2f} "
                f"({ratios[0]:.2f} to {ratios[-1]:.2f})  {same}"
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
