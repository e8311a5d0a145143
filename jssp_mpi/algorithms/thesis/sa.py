"""Simulated annealing for the makespan, tuned analytically, and its three extensions."""

from pydantic import Field

from jssp_mpi.algorithms.base import Budget, Plan, Run, Task
from jssp_mpi.algorithms.thesis.annealer import Equilibrium, Escapes, anneal_task
from jssp_mpi.algorithms.thesis.cooling import CoolingRate, Positive
from jssp_mpi.algorithms.thesis.tuning import Tuned, in_mean_durations
from jssp_mpi.kernels.metropolis import BOLTZMANN
from jssp_mpi.problem.instance import Instance


class TunedAnnealing(Tuned):
    """Simulated annealing, tuned analytically."""

    makespan_only = True

    def plan(self, run: Run) -> Plan:
        cooling = yield from self.tune(run)
        arguments = (cooling, None, BOLTZMANN, self.escapes(run.instance), self.equilibrium())
        [result] = yield [Task(anneal_task, arguments, run.split(1)[0])]
        return result.value.starts(run.instance)

    def escapes(self, instance: Instance) -> Escapes | None:
        return None

    def equilibrium(self) -> Equilibrium | None:
        return None


class EquilibriumAnnealing(TunedAnnealing):
    """Tuned annealing that goes on until stochastic equilibrium."""

    equilibrium_alpha: CoolingRate = 0.999
    """The temperature is multiplied by this factor at each cycle of the equilibrium phase."""
    slope_tolerance: float = Field(1e-4, ge=0)
    """Equilibrium is reached when the slope of a cycle's costs is this close to zero."""
    max_cycles: int = Field(100, ge=1)
    """The equilibrium phase ends after at most this many cycles."""

    def equilibrium(self) -> Equilibrium:
        return Equilibrium(self.equilibrium_alpha, self.slope_tolerance, self.max_cycles)


class ReheatedAnnealing(EquilibriumAnnealing):
    """Annealing to equilibrium, reheated when it stagnates."""

    reheats: int = Field(10, ge=0, le=10**6)
    """The chain is reheated at most this many times."""
    patience: int = Field(10, ge=1, le=10**9)
    """Reheat after this many temperatures in a row without a lower makespan."""
    cold: float = Field(10, ge=1)
    """Stagnation counts only at temperatures up to this multiple of the last temperature."""
    reheat_level: Positive = 0.25
    """The temperature after a reheat, as a multiple of the mean duration of an operation."""

    def escapes(self, instance: Instance) -> Escapes:
        reheat = in_mean_durations(instance, self.reheat_level)
        return Escapes(self.reheats, self.patience, self.cold, reheat, self._chaos_from())

    def cost(self, instance: Instance, budget: Budget) -> float:
        return super().cost(instance, budget) * (1 if budget else 1 + self.reheats / 3)

    def _chaos_from(self) -> int | None:
        return None


class ChaoticAnnealing(ReheatedAnnealing):
    """Reheated annealing whose later reheats start from a chaotic solution."""

    chaos_after: int = Field(5, ge=0)
    """After this many ordinary reheats, each further one starts from a chaotic solution."""

    def _chaos_from(self) -> int:
        return self.chaos_after
