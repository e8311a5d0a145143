"""Identical solutions with no launcher, on 2 threads, on 3 ranks of 2 and on 32 ranks.

python benchmarks/same_bits.py
"""

import sys
import tempfile
from pathlib import Path

from runtime_support import measure, solutions

MANIFEST = """
instances: [ft06, la21]
algorithms: [sa, psa, cmosa, cmota, ss-cmosa, auto, tabu, pareto]
seeds: 4
budget: {evaluations: 50000}
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        manifest = Path(scratch, "study.yaml")
        manifest.write_text(MANIFEST)
        found = []
        for ranks, threads in ((None, 1), (None, 2), (3, 2), (32, 1)):
            output = Path(scratch, f"{ranks}x{threads}.h5")
            seconds, _ = measure(manifest, "-o", output, "--threads", threads, ranks=ranks)
            found.append(solutions(output))
            same = "identical" if found[-1] == found[0] else "DIFFERENT"
            print(f"{ranks or 1} x {threads}: {len(found[-1])} runs, {same}, {seconds:.1f} s")
        sys.exit(any(each != found[0] for each in found))
