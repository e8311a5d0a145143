"""First solutions: the best of many non-delay schedules under random priority rules."""

from collections.abc import Callable

import numpy as np

from jssp_mpi.kernels.arrays import Floats, Indices
from jssp_mpi.kernels.dispatching import non_delay_order, work_after
from jssp_mpi.kernels.meter import Meter, is_spent, portion
from jssp_mpi.kernels.shop import Shop, Values, decode

_SHARE_OF_TIME = 0.2


def dispatched_start(
    shop: Shop, weights: Values, tries: int, rng: np.random.Generator, meter: Meter
) -> Indices:
    """The best for a weighted sum. Every try counts as an evaluation."""
    for_makespan, for_flow = _makespan_rule(shop, rng), _flow_rule(shop, rng)
    makespan_share = weights[0] / (weights[0] + (weights[1] + weights[2]) * shop.jobs)
    meter = portion(meter, _SHARE_OF_TIME)
    best: tuple[float, Indices] | None = None
    for _ in range(tries):
        priority = for_makespan() if rng.random() < makespan_share else for_flow()
        order = non_delay_order(shop, (priority * 2**20).astype(np.int64))
        cost = float((np.array(weights) * decode(shop, order)[1]).sum())
        if best is None or cost < best[0]:
            best = cost, order
        if is_spent(meter):
            break
        meter.evaluations[0] += 1
    assert best is not None
    return best[1]


def _standardised(values: Floats) -> Floats:
    return values / (values.std() or 1.0)


def _makespan_rule(shop: Shop, rng: np.random.Generator) -> Callable[[], Floats]:
    """Most work remaining, mixed with Palmer's slope index, which suits shops that flow one way."""
    first, lengths = shop.job_offsets[shop.job], np.diff(shop.job_offsets)[shop.job]
    earliness = 0.5 - (np.arange(len(first)) - first + 0.5) / lengths
    slope = _standardised(np.add.reduceat(shop.duration * earliness, shop.job_offsets[:-1]))
    remaining = 3 * _standardised(work_after(shop).astype(np.float64))

    def rule() -> Floats:
        mix = rng.random()
        by_job = (slope + rng.normal(0, 0.3, shop.jobs))[shop.job]
        return mix * by_job - (1 - mix) * remaining * rng.uniform(0.9, 1.1, shop.jobs)[shop.job]

    return rule


def _flow_rule(shop: Shop, rng: np.random.Generator) -> Callable[[], Floats]:
    """Least work remaining, mixed with shortest processing time."""
    scale = shop.duration.sum() / shop.jobs or 1.0
    remaining, duration = work_after(shop) / scale, shop.duration / scale

    def rule() -> Floats:
        mixed = (remaining + rng.uniform(1, 12) * duration) * rng.uniform(0.9, 1.1, len(duration))
        return mixed + rng.normal(0, 0.07, shop.jobs)[shop.job]

    return rule
