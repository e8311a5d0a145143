"""AMOSA's acceptance by amount of domination (Bandyopadhyay, Saha, Maulik and Deb 2008)."""

import math

from jssp_mpi.kernels.archive import Archive, dominates, extent, member
from jssp_mpi.kernels.compiler import inlined, subroutine
from jssp_mpi.kernels.rng import Rng, uniform
from jssp_mpi.kernels.shop import Values

STAY, MOVE = -2, -1


@inlined
def _range(archive: Archive, objective: int, one: float, other: float) -> float:
    lowest, highest = extent(archive, objective)
    return max(highest, one, other) - min(lowest, one, other)


@inlined
def _domination(better: Values, worse: Values, ranges: Values) -> float:
    amount = 1.0
    for objective in range(3):
        if worse[objective] != better[objective]:
            amount *= (worse[objective] - better[objective]) / ranges[objective]
    return amount


@subroutine
def choose_successor(
    archive: Archive, current: Values, new: Values, temperature: float, rng: Rng
) -> int:
    """Return STAY, MOVE (to the new solution), or the row of the archive to continue from."""
    ranges = (
        _range(archive, 0, current[0], new[0]),
        _range(archive, 1, current[1], new[1]),
        _range(archive, 2, current[2], new[2]),
    )
    count, amounts, least, nearest = 0, 0.0, math.inf, MOVE
    for row in range(archive.size[0]):
        if dominates(member(archive, row), new):
            amount = _domination(member(archive, row), new, ranges)
            count += 1
            amounts += amount
            if amount < least:
                least, nearest = amount, row
    if dominates(new, current):
        return nearest if count and uniform(rng) < 1.0 / (1.0 + math.exp(-least)) else MOVE
    if dominates(current, new):
        count += 1
        amounts += _domination(current, new, ranges)
    if count == 0 or uniform(rng) < 1.0 / (1.0 + math.exp(amounts / count / temperature)):
        return MOVE
    return STAY
