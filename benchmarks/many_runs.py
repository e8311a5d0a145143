"""Time and rank 0's memory for 10,000 and 100,000 tiny runs, and how long `status` takes.

python benchmarks/many_runs.py
"""

import tempfile
from pathlib import Path

from runtime_support import IDLE, measure

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for runs in (10_000, 100_000):
            manifest, output = Path(scratch, "study.yaml"), Path(scratch, f"{runs}.h5")
            manifest.write_text(f"instances: ft06\nalgorithms: {IDLE}\nseeds: {runs}")
            seconds, megabytes = measure(manifest, "-o", output, "--threads", 1, ranks=2)
            print(
                f"{runs:>7,} runs: {seconds:.1f} s, {megabytes:.0f} MB; "
                f"status {measure('status', output)[0]:.2f} s; "
                f"the same command again {measure(manifest, '-o', output)[0]:.2f} s"
            )
