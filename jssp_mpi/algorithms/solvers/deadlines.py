"""Less tardiness by tabu search, for schedules in which most jobs are on time.

A job that is on time costs nothing until it is late, so annealing a sum is blind to most delays.
Here every job gets a deadline instead, and the deadlines together promise less tardiness. Meeting
them is a makespan problem in which a job's tail is the time from its deadline to the last one.
"""

import numpy as np

from jssp_mpi.kernels.arrays import Indices
from jssp_mpi.kernels.meter import Meter
from jssp_mpi.kernels.rng import new_rng
from jssp_mpi.kernels.shop import Shop, decode
from jssp_mpi.kernels.tabu import Rules, tabu_search
from jssp_mpi.kernels.windows import whole

_TENURE, _PATIENCE_PER_OPERATION = 4, 25
_TRADING_RATE, _SQUEEZING_RATE = 0.6, 0.5


def tightened(shop: Shop, order: Indices, rng: np.random.Generator, meter: Meter) -> Indices:
    """Search for an order in which one tardy job ends earlier, perhaps at another job's expense."""
    ends = (decode(shop, order)[0] + shop.duration)[shop.job_offsets[1:] - 1]
    allowed = np.maximum(ends - shop.due, 0.0)
    if not allowed.any():
        return order
    job, gain = rng.choice(np.flatnonzero(allowed)), 1.0
    if rng.random() < _TRADING_RATE:
        gain = allowed[job] * min(1.0, rng.uniform(0, 2))
    allowed[job] = max(0.0, allowed[job] - gain)
    allowed[rng.integers(shop.jobs)] += max(0.0, gain - 1)
    # Deadlines that are far too tight spread the tardiness over other jobs, which leaves a rut.
    if rng.random() < _SQUEEZING_RATE:
        allowed *= rng.uniform(0, 0.8)
    # No schedule ends after all work is done in turn, so a later deadline says nothing more.
    deadlines = np.floor(shop.due + allowed).clip(0, shop.duration.sum())
    window = whole(shop, order)
    window.tails[: shop.jobs] = deadlines.max() - deadlines
    rules = Rules(_TENURE, _PATIENCE_PER_OPERATION * len(order), int(deadlines.max()))
    return tabu_search(shop, window, rules, new_rng(int(rng.integers(2**63))), meter, traces=False)
