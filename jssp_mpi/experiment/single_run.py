"""One run on one instance, with no manifest and no results file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from jssp_mpi.algorithms import plugins
from jssp_mpi.algorithms.base import DEFAULT_SECONDS, Algorithm, Budget
from jssp_mpi.errors import InputError
from jssp_mpi.formats.loading import load_instance
from jssp_mpi.manifest.model import MAX_THREADS, BudgetKeys, Numeric, Seed, validated
from jssp_mpi.manifest.yaml_nodes import Node
from jssp_mpi.problem.instance import Instance
from jssp_mpi.problem.objectives import MAKESPAN, Objectives, check_objectives
from jssp_mpi.problem.schedule import Schedule
from jssp_mpi.runtime.crew import Crew, lead_or_serve
from jssp_mpi.runtime.dispatcher import Dispatcher
from jssp_mpi.runtime.open_run import RunRequest
from jssp_mpi.runtime.stopping import Stop, Stopped
from jssp_mpi.storage.record import RunKey

_ROWS_SHOWN = 12
_WIND_UP_SECONDS = 1.0


class RunFailed(RuntimeError):
    """The algorithm raised an exception, or gave an invalid schedule. Holds the traceback."""


class SolveOptions(BudgetKeys):
    """The numbers that `solve` takes, under the limits of a manifest's."""

    time_limit: Annotated[float, Field(gt=0, le=1e9), Numeric] | None = None
    seed: Seed = 1
    threads: Annotated[int, Field(ge=1, le=MAX_THREADS), Numeric] | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Valid, mutually non-dominated `solutions`, in the order of their `values`.

    `values` is solutions x objectives. Each `trace` row is evaluations, CPU seconds and the best
    of each objective so far. `ranks` ran the tasks.
    """

    instance: Instance
    algorithm: str
    seed: int
    objectives: Objectives
    solutions: list[Schedule]
    values: NDArray[np.float64]
    evaluations: int
    cpu_seconds: float
    wall_seconds: float
    counters: dict[str, int]
    trace: NDArray[np.float64]
    ranks: tuple[int, ...]

    @property
    def best(self) -> Schedule:
        """The solution that is best in the first objective."""
        return self.solutions[0]

    def __repr__(self) -> str:
        instance, count = self.instance, len(self.solutions)
        lines = [
            f"{instance.name} ({instance.job_count} jobs, {instance.machine_count} machines), "
            f"{self.algorithm}, seed {self.seed}",
            f"{self.evaluations:,} evaluations in {self.wall_seconds:.2f} s "
            f"({self.cpu_seconds:.2f} CPU s)",
        ]
        if count == 1:
            values = self.best.values(self.objectives)
            return "\n".join([*lines, *map("{}: {:.15g}".format, self.objectives, values)])
        shown = np.unique(np.linspace(0, count - 1, _ROWS_SHOWN).round().astype(int))
        lines.append(
            f"{count} non-dominated schedules" + (f", {len(shown)} shown" * (len(shown) < count))
        )
        rows = [self.objectives, *([f"{value:.15g}" for value in self.values[n]] for n in shown)]
        return "\n".join([*lines, *("".join(f"{cell:>17}" for cell in row) for row in rows)])


def solve(
    instance: Instance | str | os.PathLike[str],
    algorithm: str | Algorithm | type[Algorithm] = "auto",
    *,
    objectives: Sequence[str] | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    cpu_seconds: float | None = None,
    seed: int = 1,
    threads: int | None = None,
    **parameters: Any,
) -> Result:
    """Solve an instance, or a built-in name or file, on this process's threads.

    The first limit reached ends the search: `time_limit` in seconds of wall time, `evaluations`,
    or `cpu_seconds` summed over the threads. None of them counts compilation. With no limit, an
    algorithm that has no end of its own gets 10 s. `objectives` default to makespan if the
    algorithm can take it alone. Further keywords are the algorithm's parameters.
    """
    options = checked_options(
        time_limit=time_limit,
        evaluations=evaluations,
        cpu_seconds=cpu_seconds,
        seed=seed,
        threads=threads,
    )
    shop = instance if isinstance(instance, Instance) else load_instance(instance)
    request = make_request(shop, algorithm, parameters, objectives, options)
    return lead_or_serve(lambda crew: solve_with(crew, request, options.threads), Stop(), None)


def checked_options(**values: Any) -> SolveOptions:
    return _validated(
        SolveOptions, {name: each for name, each in values.items() if each is not None}
    )


def make_request(
    instance: Instance,
    algorithm: str | Algorithm | type[Algorithm],
    parameters: Mapping[str, Any],
    objectives: Sequence[str] | None,
    options: SolveOptions,
) -> RunRequest:
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    asked = None if objectives is None else check_objectives(objectives)
    kind = plugins.load_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
    if isinstance(kind, Algorithm):
        parameters = {**{name: getattr(kind, name) for name in kind.model_fields_set}, **parameters}
        kind = type(kind)
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)):
        raise InputError(f"algorithm must be a name or an Algorithm, not {algorithm!r}")
    label = algorithm if isinstance(algorithm, str) else kind.__name__
    try:
        chosen = _validated(kind, parameters)
        takes_one = chosen.makespan_only or 1 in chosen.objective_counts
        objectives = chosen.choose_objectives(asked or (MAKESPAN if takes_one else None))
    except InputError as error:
        raise InputError(f"{label}: {error.cause}") from None
    budget = Budget(options.evaluations, options.cpu_seconds, options.time_limit)
    if not budget and not chosen.ends_by_itself:
        budget = Budget(wall_seconds=DEFAULT_SECONDS)
    key = RunKey(instance.name, label, options.seed)
    return RunRequest(key, chosen, instance, objectives, budget)


def solve_with(crew: Crew, request: RunRequest, threads: int | None) -> Result:
    """If the crew is stopped, the best so far; or `Stopped` if there is none."""
    crew.prepare(threads, [(request.algorithm, request.objectives)])
    dispatcher = Dispatcher(crew, [request])
    ended = next(filter(None, dispatcher.run()), None)
    if ended is None:
        # A user's task may return anything once it is stopped, so a failure here is not its fault.
        ended = next((end for end in dispatcher.wind_up(_WIND_UP_SECONDS) if not end.failure), None)
    if ended is None:
        raise Stopped(crew.stop.reason)
    record, failure, schedules = ended
    if failure is not None:
        raise failure.bad_input or RunFailed(failure.traceback)
    return Result(
        request.instance,
        request.key.label,
        request.key.seed,
        request.objectives,
        schedules,
        record.values,
        record.evaluations,
        record.cpu_seconds,
        record.wall_seconds,
        record.counters,
        record.trace,
        record.ranks,
    )


def _validated(model: Any, values: Mapping[str, Any]) -> Any:
    return validated(model, dict(values), Node(None, 1))
