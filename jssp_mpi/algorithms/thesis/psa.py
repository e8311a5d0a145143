"""Parallel simulated annealing: chains share each temperature's moves and meet at stages."""

from itertools import pairwise

import numpy as np
from pydantic import Field

from jssp_mpi.algorithms.base import Context, Plan, Run, Task, TaskResult
from jssp_mpi.algorithms.front import Front
from jssp_mpi.algorithms.thesis.annealer import Annealer, Equilibrium
from jssp_mpi.algorithms.thesis.cooling import Cooling, Probability
from jssp_mpi.algorithms.thesis.sa import EquilibriumAnnealing
from jssp_mpi.kernels.arrays import Indices
from jssp_mpi.kernels.metropolis import CURRENT


class ParallelAnnealing(EquilibriumAnnealing):
    """Annealing to equilibrium, split over chains that adopt the best one at fixed stages."""

    chains: int = Field(2, ge=1, le=100_000)
    """The number of chains that share the moves of each temperature. Each is a task."""
    coverage: Probability = 0.9999
    """At the last temperature, the chains together make -ln(1 - coverage) moves per operation."""
    stages: int = Field(16, ge=1, le=100_000)
    """The number of equal stages. After each, all chains go on from the best chain's solution."""

    def plan(self, run: Run) -> Plan:
        whole = yield from self.tune(run)
        cooling = Cooling(whole.temperatures, np.ceil(whole.lengths / self.chains))
        marks = np.linspace(0, cooling.moves, self.stages, endpoint=False)
        firsts = np.unique(np.searchsorted(np.cumsum(cooling.lengths), marks, side="right"))
        order = None
        bests: list[Front] = []
        for first, end in pairwise([*firsts.tolist(), len(cooling.lengths)]):
            stage = cooling.part(first, end)
            arguments = (stage, order, self.equilibrium() if end == len(cooling.lengths) else None)
            budgets = run.split(self.chains, stage.moves / cooling.part(first).moves)
            results = yield [Task(_run_stage, arguments, budget) for budget in budgets]
            run.counters["stages"] += 1
            fronts, costs, orders = zip(*(result.value for result in results), strict=True)
            order = orders[int(np.argmin(costs))]
            bests = [min((*bests, *fronts), key=lambda front: front.values[0, 0])]
        return bests[0].starts(run.instance)


def _run_stage(
    context: Context, cooling: Cooling, order: Indices | None, equilibrium: Equilibrium | None
) -> TaskResult:
    annealer = Annealer(context, order)
    annealer.anneal(cooling, equilibrium=equilibrium)
    chain = annealer.chain
    return annealer.result((annealer.front, chain.costs[CURRENT], chain.string.order))
