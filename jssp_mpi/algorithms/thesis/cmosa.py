"""Chaotic multi-objective simulated annealing (CMOSA) and threshold accepting (CMOTA)."""

from collections.abc import Generator
from typing import ClassVar

from pydantic import Field

from jssp_mpi.algorithms.base import Budget, Plan, Run, Task, TaskResult, Tuning
from jssp_mpi.algorithms.front import merged
from jssp_mpi.algorithms.thesis.annealer import Escapes, anneal_task
from jssp_mpi.algorithms.thesis.cooling import Cooling, CoolingRate, with_threshold_tail
from jssp_mpi.algorithms.thesis.tuning import Tuned
from jssp_mpi.kernels.metropolis import BOLTZMANN, THRESHOLD
from jssp_mpi.problem.instance import Instance


class ChaoticSearch(Tuned):
    """The parameters of a multi-objective chain that restarts chaotically when it stagnates."""

    objective_counts = (2, 3)
    rule: ClassVar[int] = BOLTZMANN

    alpha: CoolingRate = 0.98
    """The temperature is multiplied by this factor at each step."""
    pilots: int = Field(50, ge=1, le=10_000)
    """The number of pilot runs that set the temperatures. All runs on an instance share them."""
    restarts: int = Field(10, ge=0, le=10**6)
    """A chain restarts from a chaotic solution at most this many times."""
    patience: int = Field(10, ge=1, le=10**9)
    """Restart after this many temperatures in a row have ended on a dominated solution."""
    cold: float = Field(10, ge=1)
    """Stagnation counts only at temperatures up to this multiple of the last temperature."""
    descent: int = Field(10, ge=0, le=10**6)
    """The number of moves per operation in the local search that follows a restart."""

    def escapes(self, instance: Instance, reheat: float | None = None) -> Escapes:
        descent = self.descent * instance.operation_count
        return Escapes(self.restarts, self.patience, self.cold, reheat, 0, descent)

    def cost(self, instance: Instance, budget: Budget) -> float:
        return super().cost(instance, budget) * (1 if budget else 10)


class ThresholdSearch(ChaoticSearch):
    """The same chain, accepting any increase below a threshold."""

    rule = THRESHOLD

    gamma: CoolingRate = 0.978
    """The threshold is multiplied by this factor at each of the last 5% of the steps."""

    def tune(self, run: Run) -> Generator[Tuning, list[TaskResult], Cooling]:
        return with_threshold_tail((yield from super().tune(run)), self.gamma)


class Cmosa(ChaoticSearch):
    """Chaotic multi-objective simulated annealing from many starts."""

    starts: int = Field(30, ge=1, le=100_000)
    """The number of chains. Each is a task with a random start, and their fronts are merged."""

    def plan(self, run: Run) -> Plan:
        cooling = yield from self.tune(run)
        arguments = (cooling, None, self.rule, self.escapes(run.instance))
        results = yield [Task(anneal_task, arguments, budget) for budget in run.split(self.starts)]
        return merged(result.value for result in results).starts(run.instance)


class Cmota(ThresholdSearch, Cmosa):
    """Chaotic multi-objective threshold accepting from many starts."""
