"""How many threads each rank gets, and what is wrong with the way that ranks sit on CPUs."""

import logging
import math
import os
import platform
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

logger = logging.getLogger(__name__)


class Seat(NamedTuple):
    """The node and the CPUs of a rank.

    The rank may run on `cpus`. Without Open MPI's binding it could run on `unbound_cpus`. All ranks
    on the node may together use `node_limit` CPUs. `environment` is stored with the runs.
    """

    host: str
    cpus: frozenset[int]
    unbound_cpus: frozenset[int]
    node_limit: float
    environment: dict[str, str]


def own_seat() -> Seat:
    cpus = _cpus_of(0)
    bound = "OMPI_COMM_WORLD_RANK" in os.environ
    granted = os.environ.get("SLURM_CPUS_ON_NODE", "")
    limit = min([*_cgroup_quotas(), int(granted) if granted.isdecimal() else math.inf])
    unbound = cpus | _cpus_of(os.getppid()) if bound else cpus
    return Seat(platform.node(), cpus, unbound, limit, _environment())


def ranks_by_node(seats: Sequence[Seat]) -> list[list[int]]:
    nodes = defaultdict(list)
    for rank, seat in enumerate(seats):
        nodes[seat.host].append(rank)
    return list(nodes.values())


def share_cpus(seats: Sequence[Seat], asked: int | None) -> list[int]:
    """Give each rank the threads `asked` for, or else its share of its node's CPUs, at least 1."""
    threads = [asked or 1] * len(seats)
    warning = None
    for ranks in ranks_by_node(seats):
        node = [seats[rank] for rank in ranks]
        if asked is None:
            for rank, share in zip(ranks, _shares(node), strict=True):
                threads[rank] = share
        warning = warning or _waste(node, [threads[rank] for rank in ranks], asked)
    if warning:
        logger.warning(warning)
    return threads


def _shares(node: list[Seat]) -> list[int]:
    """Deal each CPU to the rank that has the fewest, of those that may run on it."""
    dealt = [0] * len(node)
    left = _usable(node) - len(node)
    for cpu in sorted(_all_cpus(node)):
        taker = min((n for n, seat in enumerate(node) if cpu in seat.cpus), key=dealt.__getitem__)
        # Every rank has one thread anyway; only further ones count against what is left.
        if dealt[taker] == 0 or left >= 1:
            left -= dealt[taker] > 0
            dealt[taker] += 1
    return [max(1, count) for count in dealt]


def _all_cpus(node: list[Seat]) -> frozenset[int]:
    return frozenset().union(*(seat.cpus for seat in node))


def _usable(node: list[Seat]) -> float:
    return min(len(_all_cpus(node)), *(seat.node_limit for seat in node))


def _waste(node: list[Seat], threads: list[int], asked: int | None) -> str | None:
    first = node[0]
    usable = _usable(node)
    unbound = min(len(first.unbound_cpus), first.node_limit)
    cramped = any(
        count > len(seat.cpus) and seat.cpus != seat.unbound_cpus
        for count, seat in zip(threads, node, strict=True)
    )
    if cramped or (asked is None and usable < unbound):
        return (
            f"Open MPI has bound each rank on {first.host} to {len(first.cpus)} of "
            f"{len(first.unbound_cpus)} CPUs, so its threads cannot use the others. "
            "Start it with `mpirun --bind-to none`."
        )
    if sum(threads) > max(1, usable):
        return (
            f"{sum(threads)} threads share {usable:g} CPU(s) on {first.host}, which is "
            "oversubscribed. More ranks or threads than CPUs gain no speed."
        )
    return None


def _cpus_of(process: int) -> frozenset[int]:
    try:
        return frozenset(os.sched_getaffinity(process))
    except (AttributeError, OSError):
        return frozenset(range(os.cpu_count() or 1))


def _cgroup_quotas() -> Iterator[float]:
    """A container sees all of its host's CPUs, but may use only its quota."""
    root = Path("/sys/fs/cgroup")
    groups = [Path()]
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        groups = [own, *own.parents]
    version_1 = [root / "cpu/cpu.cfs_quota_us", root / "cpu/cpu.cfs_period_us"]
    for files in (version_1, *([root / group / "cpu.max"] for group in groups)):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join(file.read_text() for file in files).split())
            if quota > 0:
                yield quota / period


@cache
def _environment() -> dict[str, str]:
    cpu = platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        cpu = next(line for line in lines if line.startswith("model name")).split(":", 1)[1].strip()
    return {
        "host": platform.node(),
        "cpu": cpu,
        "system": f"{platform.system()} {platform.release()}",
        "python": platform.python_version(),
        **{package: version(package) for package in ("jssp-mpi", "numba", "numpy")},
    }
