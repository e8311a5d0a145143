"""Moves decided a second by `sa` and `cmosa`, side by side with anneal.c.

python benchmarks/anneal_speed.py
"""

import subprocess
import tempfile
from pathlib import Path
from statistics import median

from jssp_mpi import Instance, load_instance, solve

INSTANCES = ("ta01", "ta41", "ta71")
SEEDS = (1, 2, 3)


def c_rate(program: Path, instance: Instance, seed: int) -> float:
    rows = [" ".join(f"{machine} {time}" for machine, time in route) for route in instance.jobs]
    file = program.with_name("instance.txt")
    file.write_text("\n".join([f"{instance.job_count} {instance.machine_count}", *rows]))
    _, moves, seconds = subprocess.check_output([program, file, str(seed)]).split()
    return int(moves) / float(seconds)


def our_rate(name: str, instance: Instance, seed: int, **parameters: int) -> float:
    result = solve(instance, name, seed=seed, threads=1, **parameters)
    return result.evaluations / result.cpu_seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "anneal"), Path(__file__).with_name("anneal.c")
        subprocess.run(["cc", "-O3", "-march=native", source, "-lm", "-o", program], check=True)
        print("operations  C moves/s  sa / C  cmosa / C")
        for instance in map(load_instance, INSTANCES):
            rounds = [
                (
                    c_rate(program, instance, seed),
                    our_rate("sa", instance, seed),
                    our_rate("cmosa", instance, seed, starts=1, pilots=5),
                )
                for seed in SEEDS
            ]
            c, sa, cmosa = map(median, zip(*rounds, strict=True))
            print(f"{instance.operation_count:10}  {c:9,.0f}  {sa / c:6.2f}  {cmosa / c:9.2f}")


if __name__ == "__main__":
    main()
