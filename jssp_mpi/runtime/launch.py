"""What started this process, read from the environment: MPI is loaded only under a launcher."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from jssp_mpi.errors import InputError

OPEN_MPI = "Open MPI's mpirun"
MPICH = "MPICH's mpirun"
SRUN = "srun"

# Each launcher's variables for the rank, the number of ranks and the rank on the node. srun comes
# last, because mpirun within a SLURM job inherits its variables.
_LAUNCHERS = (
    (OPEN_MPI, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_RANK"),
    (MPICH, "PMI_RANK", "PMI_SIZE", "MPI_LOCALRANKID"),
    ("mpirun_rsh", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_RANK"),
    (SRUN, "SLURM_PROCID", "SLURM_STEP_NUM_TASKS", "SLURM_LOCALID"),
)
_RANK_ONLY = ("PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE")


class LaunchError(InputError):
    """The ranks cannot reach each other, so each finds this out alone."""


class Launcher(NamedTuple):
    """What started this process. `size`, the number of ranks, is None if it does not say."""

    name: str
    rank: int
    size: int | None
    rank_on_node: int


def detect_launch() -> Launcher | None:
    """Return the launcher, or None for a process on its own, which needs no MPI library."""
    for launcher, *names in _LAUNCHERS:
        rank, size, rank_on_node = map(_number, names)
        if rank is None or size is None or rank_on_node is None:
            continue
        # The shell of `srun --pty` has the variables of a step whose other tasks do not run this.
        alone = size == 1 or (launcher == SRUN and "SLURM_PTY_PORT" in os.environ)
        return None if alone else Launcher(launcher, rank, size, rank_on_node)
    for rank in map(_number, _RANK_ONLY):
        if rank is not None:
            return Launcher("the launcher", rank, _number("PMI_SIZE"), rank)
    return None


def is_worker() -> bool:
    launch = detect_launch()
    return launch is not None and launch.rank > 0


@contextmanager
def death_watch(launch: Launcher | None) -> Iterator[None]:
    """End the SLURM step if this rank is killed: mpirun would, but srun lets the others wait.

    A shell waits on a pipe from this rank. Unlike a heartbeat, it cannot take a slow rank for dead.
    """
    job, step = _number("SLURM_JOB_ID"), _number("SLURM_STEP_ID")
    if launch is None or launch.name != SRUN or job is None or step is None:
        yield
        return
    script = f"trap '' INT TERM USR1; read farewell || scancel --signal=KILL {job}.{step}"
    watcher = subprocess.Popen(
        ["/bin/sh", "-c", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield
    finally:
        watcher.communicate(b"\n")


def _number(name: str) -> int | None:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else None
