"""Start-up, the first compilation, a rank's memory, a waiting rank's CPU and empty tasks.

python benchmarks/overheads.py [--cold]    # --cold also compiles into an empty cache
"""

import os
import sys
import tempfile
from pathlib import Path

from runtime_support import IDLE, measure

from jssp_mpi.storage.reader import StoredResults
from jssp_mpi.storage.record import RunRecord


def idle_run(folder: Path, parameters: str, ranks: int | None, threads: int) -> RunRecord:
    manifest, output = folder / "idle.yaml", folder / "idle.h5"
    manifest.write_text(f"instances: ft06\nalgorithms: [{{name: {IDLE}, {parameters}}}]")
    output.unlink(missing_ok=True)
    measure(manifest, "-o", output, "--threads", threads, ranks=ranks)
    with StoredResults(output) as stored:
        return next(stored.records())


def main(folder: Path) -> None:
    for arguments in (("--help",), ("solve", "ft06", "-a", "sa")):
        seconds = min(measure(*arguments)[0] for _ in range(3))
        print(f"{' '.join(arguments)}: {seconds:.2f} s")
    for ranks in (None, 2):
        rate = 20000 / idle_run(folder, "tasks: 20000", ranks, 1).wall_seconds
        print(f"empty tasks on {ranks or 1} rank(s): {rate:,.0f} a second")
    # With a second thread that gets no task, each rank polls as eagerly as it ever does.
    used = idle_run(folder, "tasks: 2, seconds: 3", 2, 2).counters.values()
    print("a waiting rank:", ", ".join(f"{each / 3e6:.1%}" for each in used), "of a core")
    manifest = folder / "large.yaml"
    manifest.write_text("instances: ta71\nalgorithms: [sa, cmosa]\nbudget: {cpu_seconds: 1}")
    for _ in range(2):  # The first may compile.
        (folder / "large.h5").unlink(missing_ok=True)
        _, megabytes = measure(manifest, "-o", folder / "large.h5", ranks=2)
    print(f"the largest rank on ta71: {megabytes:.0f} MB")
    if "--cold" in sys.argv:
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
        seconds, megabytes = measure("solve", "ft06", "-a", "sa")
        print(f"solve ft06 -a sa, with an empty cache: {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
