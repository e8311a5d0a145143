"""The tasks of `pareto`. The value of each is the front that it saw, and one solution."""

import math
from collections.abc import Sequence

import numpy as np

from jssp_mpi.algorithms.base import Budget, Context, TaskResult
from jssp_mpi.algorithms.front import Front, meter_of, metered_result
from jssp_mpi.algorithms.solvers.pareto_starts import fitted_start
from jssp_mpi.kernels.archive import active_in, new_archive, offer_order
from jssp_mpi.kernels.arrays import Floats, Indices
from jssp_mpi.kernels.gaps import compacted
from jssp_mpi.kernels.meter import Meter, is_spent, portion
from jssp_mpi.kernels.moves import (
    job_mix,
    job_shift,
    places,
    relinked,
    sorted_by,
    sorted_by_time,
    spliced,
)
from jssp_mpi.kernels.shop import Shop, Values, decode, shop_of, weighted_sum
from jssp_mpi.kernels.sum_window import MOST_LANES, Extent, new_window, open_window
from jssp_mpi.kernels.weighted import OPERATIONS_PER_EVALUATION, Climate, anneal_window, new_sweeper
from jssp_mpi.problem.objectives import Objectives

_MUTATION_RATE = 0.3
_START_SHARE, _START_TRIES = 0.2, 100
# Building a schedule by a rule takes about as long as this many sweeps.
_SWEEPS_PER_START = 4
# Temperatures in mean durations of an operation, for a weight of 1 on each job or on the makespan.
_HOT_PER_JOB, _COLD_PER_JOB = 1.0, 0.22
_HOT_MAKESPAN, _COLD_MAKESPAN = 0.07, 0.014
_MARGIN, _SOFTNESS, _TILT = 1.0, 0.01, 1.2
_TOLL, _NOISE = 0.7, 2.2
_CROWDED_MARGIN, _CROWDED_SOFTNESS = 9.0, 0.04
_MOST_SWEEPS_PER_OPERATION = 8
# The most sweeps of one cooling. A small instance does better with many short coolings.
_FIRST_SWEEPS, _IMPROVING_SWEEPS, _EXPLORING_SWEEPS = 3000, 250, 60
_RELINK, _SPLICE, _SHARE = 1.0, 0.5, 0.4
# A cooling has passes, before each of which the windows are opened anew.
_SWEEPS_PER_PASS, _SECONDS_PER_PASS = 100, 0.003
# A shop that is too large for one window gets windows in which about so many jobs end.
_LARGEST_WHOLE, _WINDOW_OPERATIONS, _WINDOW_JOBS = 5000, (128, 2500), 48


def window_length(shop: Shop) -> int:
    operations = len(shop.job)
    if operations <= _LARGEST_WHOLE and shop.jobs < MOST_LANES:
        return operations
    return min(operations, int(np.clip(_WINDOW_JOBS * operations / shop.jobs, *_WINDOW_OPERATIONS)))


def windows_of(shop: Shop, rng: np.random.Generator, multiple: int = 1) -> list[range]:
    """Cut the places of an order into windows, at a random offset.

    The two pieces at the ends come first, and count as one in the `multiple`.
    """
    operations, length = len(shop.job), window_length(shop)
    if length == operations:
        return [range(operations)]
    count = multiple * math.ceil(operations / length / multiple)
    cuts = ((np.arange(count) + rng.random()) * operations / count).astype(int).tolist()
    return [range(cuts[0]), range(cuts[-1], operations), *map(range, cuts, cuts[1:])]


def sweep_price(shop: Shop) -> int:
    """Return the evaluations that one sweep over the whole shop counts as."""
    return -(-len(shop.job) // OPERATIONS_PER_EVALUATION)


def sweep_seconds(shop: Shop) -> float:
    """Guess the time of a sweep. This only sizes populations and passes; budgets are measured."""
    return 1e-9 * (len(shop.job) + 20) * (25 + 0.25 * min(shop.jobs, MOST_LANES))


def sweeps_in(budget: Budget, shop: Shop, slots: int = 1) -> float:
    return budget.moves(sweep_seconds(shop) / sweep_price(shop), slots) / sweep_price(shop)


def passes_for(shop: Shop, sweeps: float) -> int:
    wanted = max(sweeps / _SWEEPS_PER_PASS, min(sweeps / 15, 5))
    return max(1, round(min(wanted, sweeps * sweep_seconds(shop) / _SECONDS_PER_PASS)))


def solution(shop: Shop, objectives: Objectives, order: Indices) -> Front:
    starts, values = decode(shop, order)
    orders = sorted_by_time(shop, order, starts)[None]
    return Front(np.array([values]) * active_in(objectives), orders)


_TRADE = 0.5
_LEAN, _LEAN_SPREAD, _SPREAD = 0.5, 2.0, 1.0


def _trade(shop: Shop, order: Indices, rng: np.random.Generator) -> Indices:
    """Let two jobs that end near each other trade their places, operation by operation."""
    keys = places(order).astype(np.float64)
    by_end = keys[shop.job_offsets[1:] - 1].argsort()
    rank = rng.integers(shop.jobs)
    ranks = [rank, (rank + rng.integers(1, 2 + shop.jobs // 3)) % shop.jobs]
    one, other = (slice(*shop.job_offsets[job : job + 2]) for job in by_end[ranks])
    keys[one], keys[other] = _stretched(keys[other], keys[one]), _stretched(keys[one], keys[other])
    return sorted_by(keys)


def _mutant(shop: Shop, order: Indices, rng: np.random.Generator) -> Indices:
    move = _trade if rng.random() < _TRADE else job_shift
    return move(shop, order, rng)


def _child(
    shop: Shop, order: Indices, mates: Sequence[Indices], rng: np.random.Generator
) -> Indices:
    if not mates or rng.random() < _MUTATION_RATE:
        return _mutant(shop, order, rng)
    mate, share = mates[rng.integers(len(mates))], _SHARE * rng.uniform(0.6, 1.25)
    order, kind = sorted_by_time(shop, order), rng.uniform(0, _RELINK + _SPLICE + 1)
    if np.array_equal(order, mate):
        return _mutant(shop, order, rng)
    if kind < _RELINK:
        return relinked(order, mate, share, rng)
    if kind < _RELINK + _SPLICE:
        pair = (order, mate) if rng.random() < 0.5 else (mate, order)
        return spliced(*pair, round(len(order) * rng.uniform(0.2, 0.8)))
    return job_mix(shop, order, mate, share, rng)


def _stretched(keys: Floats, like: Floats) -> Floats:
    return keys[np.arange(len(like)) * len(keys) // len(like)]


class _Walker:
    def __init__(self, context: Context, goal: float) -> None:
        self.context, self.shop, self.meter = context, shop_of(context.instance), meter_of(context)
        self.rng = np.random.default_rng(context.seed)
        self.archive = new_archive(context.objectives, len(self.shop.job))
        self._goal, self.lean, self.noise = goal, 0.0, 0.0
        self._window, self._around = new_window(self.shop, window_length(self.shop))
        self._sweeper = new_sweeper(self.shop, self._window, context.seed)
        self._unit = float(self.shop.duration.mean()) or 1.0

    def goes_on(self, meter: Meter) -> bool:
        return not is_spent(meter) and self.archive.ideal.sum() > self._goal

    def offer(self, order: Indices, weights: Values) -> float:
        """Offer a solution to the archive, and return its cost."""
        values = decode(self.shop, order)[1]
        offer_order(self.archive, values, order, self.meter)
        return weighted_sum.py_func(weights, values)

    def start(self, weights: Values, share: float, tries: int) -> Indices:
        price = _SWEEPS_PER_START * sweep_price(self.shop)
        meter = portion(self.meter, share, tries * price)

        def cost_of(order: Indices) -> float:
            meter.evaluations[0] = min(meter.evaluations[0] + price, meter.evaluations_until)
            return self.offer(order, weights)

        return fitted_start(self.shop, weights, cost_of, lambda: self.goes_on(meter), self.rng)

    def climate(self, weights: Values, heat: float, stage: int, stages: int) -> Climate:
        """Return the climate of one pass of a cooling."""
        # Where many jobs compete for few machines, heat soon melts the order of whole jobs.
        room = min(1.0, max(0.1, self.shop.resources / self.shop.jobs - 1))
        per_job = weights[1] + weights[2]
        hot = _HOT_PER_JOB * math.sqrt(math.sqrt(room)) * per_job + _HOT_MAKESPAN * weights[0]
        cold = _COLD_PER_JOB * per_job + _COLD_MAKESPAN * weights[0]
        scale, crowding = heat * self._unit, 1 - room
        margin = self._unit * (_MARGIN + _CROWDED_MARGIN * crowding)
        softness = _SOFTNESS + _CROWDED_SOFTNESS * crowding
        return Climate(
            scale * hot,
            scale * cold,
            margin,
            softness,
            _TILT,
            _TOLL * crowding,
            self.noise,
            stage / stages,
            (stage + 1) / stages,
            self.lean,
        )

    def anneal(
        self,
        order: Indices,
        windows: Sequence[range],
        weights: Values,
        climate: Climate,
        meter: Meter,
    ) -> None:
        """Share the meter among the windows, and change `order` in place."""
        shop, window, left = self.shop, self._window, sum(map(len, windows))
        for stretch in filter(None, windows):
            if not self.goes_on(meter):
                break
            opened = open_window(
                shop, window, self._around, order, stretch.start, stretch.stop, weights
            )
            own = portion(meter, len(stretch) / left)
            anneal_window(
                shop,
                window,
                self._sweeper,
                Extent(*opened),
                climate,
                self._goal,
                order,
                self.archive,
                own,
            )
            left -= len(stretch)
        if len(windows[0]) < len(order):
            self.offer(order, weights)

    def cool(self, order: Indices, weights: Values, heat: float, sweeps: int) -> None:
        """Anneal from hot to cold in at most so many sweeps."""
        self.noise = _NOISE * self.rng.random() ** 2
        self.lean = _LEAN + _LEAN_SPREAD * self.rng.uniform(-1, 1)
        heat *= 2 ** self.rng.uniform(-_SPREAD, _SPREAD)
        order, sweeps = order.copy(), min(sweeps, _MOST_SWEEPS_PER_OPERATION * len(order))
        meter = portion(self.meter, evaluations=sweeps * sweep_price(self.shop))
        passes = passes_for(self.shop, min(sweeps, sweeps_in(self.context.budget, self.shop)))
        for stage in range(passes):
            if not self.goes_on(meter):
                break
            if window_length(self.shop) < len(order):
                order = compacted(self.shop, order)
            climate = self.climate(weights, heat, stage, passes)
            own = portion(meter, 1 / (passes - stage)) if stage < passes - 1 else meter
            self.anneal(order, windows_of(self.shop, self.rng), weights, climate, own)

    def best(self, weights: Values) -> Indices:
        values, orders = Front.of(self.archive)
        return orders[(values * weights).sum(axis=1).argmin()]

    def result(self, order: Indices) -> TaskResult:
        value = Front.of(self.archive), solution(self.shop, self.context.objectives, order)
        return metered_result(self.context, self.meter, value)


def improve(
    context: Context, goal: float, weights: Values, heat: float, *parents: Indices
) -> TaskResult:
    """Anneal the child of two parents, one parent itself, or a new solution."""
    walker = _Walker(context, goal)
    shop, rng = walker.shop, walker.rng
    order = parents[0] if parents else walker.start(weights, _START_SHARE, _START_TRIES)
    mates = parents[1:]
    if mates:
        order = _child(shop, order, mates, rng)
    while True:
        walker.offer(order, weights)
        walker.cool(order, weights, heat, _IMPROVING_SWEEPS if mates else _FIRST_SWEEPS)
        best = walker.best(weights)
        if not walker.goes_on(walker.meter):
            return walker.result(best)
        order = _child(shop, best, mates, rng)


def begin(context: Context, goal: float, weights: Values) -> TaskResult:
    """Spend the whole budget on fitting a priority rule."""
    walker = _Walker(context, goal)
    return walker.result(walker.start(weights, 1.0, _START_TRIES))


def refine(
    context: Context,
    goal: float,
    weights: Values,
    heat: float,
    stage: tuple[int, int],
    order: Indices,
    windows: Sequence[range],
) -> TaskResult:
    """Make one pass of a cooling over some windows. The order stays the same elsewhere."""
    walker, order = _Walker(context, goal), order.copy()
    walker.anneal(order, windows, weights, walker.climate(weights, heat, *stage), walker.meter)
    return metered_result(context, walker.meter, (Front.of(walker.archive), order))


def explore(context: Context, goal: float, heat: float, starts: Indices) -> TaskResult:
    """Make short walks around members of the front, for points that no weighted sum prefers."""
    walker = _Walker(context, goal)
    shop, rng = walker.shop, walker.rng
    scale = np.array(walker.archive.active) / (1, shop.jobs, shop.jobs)
    while True:
        order = starts[rng.integers(len(starts))]
        if rng.random() < _MUTATION_RATE:
            order = _mutant(shop, order, rng)
        shares = rng.exponential(size=3) * (scale > 0)
        weights = tuple((shares / shares.sum() * scale).tolist())
        walker.offer(order, weights)
        walker.cool(order, weights, heat, _EXPLORING_SWEEPS)
        if not walker.goes_on(walker.meter):
            return walker.result(order)
