"""Two threads or ranks against one, start-up aside, for a study and for single runs.

python benchmarks/parallel_speedup.py
"""

import tempfile
from pathlib import Path

from runtime_support import measure, solutions

from jssp_mpi.results.status import read_status

REPEATS = 2
CASES = {
    "a study of sa": "instances: ta01\nalgorithms: sa\nseeds: 16\nbudget: {evaluations: 1e6}",
    "one ss-cmosa run": "instances: ta01\nalgorithms: ss-cmosa\nbudget: {evaluations: 1e7}",
    "one psa run": "instances: ta41\nalgorithms: psa",
}
LAYOUTS = {"1 thread": (None, 1), "2 threads": (None, 2), "2 ranks": (2, 1)}


def dispatch_seconds(manifest: Path, output: Path, ranks: int | None, threads: int) -> float:
    output.unlink(missing_ok=True)
    measure(manifest, "-o", output, "--threads", threads, ranks=ranks)
    return read_status(output).jobs[-1].wall_seconds


def main(folder: Path) -> None:
    manifest, output = folder / "study.yaml", folder / "study.h5"
    for case, text in CASES.items():
        manifest.write_text(text)
        first = None
        for name, layout in LAYOUTS.items():
            seconds = min(dispatch_seconds(manifest, output, *layout) for _ in range(REPEATS))
            first = first or (seconds, solutions(output))
            same = "identical" if solutions(output) == first[1] else "DIFFERENT"
            print(f"{case:17} {name:10} {seconds:6.2f} s  x{first[0] / seconds:.2f}  {same}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
