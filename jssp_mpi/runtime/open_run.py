"""A run between its first task and its record, with the batches that let it resume."""

import pickle
import time
from collections import deque
from typing import Any, NamedTuple, Protocol

import numpy as np

from jssp_mpi.algorithms.base import Algorithm, Budget, TaskResult
from jssp_mpi.algorithms.driver import Batch, Driver, Outcome
from jssp_mpi.problem.instance import Instance
from jssp_mpi.problem.objectives import Objectives
from jssp_mpi.runtime.messages import Failure
from jssp_mpi.storage.record import RunKey, RunRecord

# A run's batches are journalled once it is this old. A younger run is cheaper to do again.
WORTH_RESUMING_SECONDS = 1.0


class RunRequest(NamedTuple):
    key: RunKey
    algorithm: Algorithm
    instance: Instance
    objectives: Objectives
    budget: Budget


class BatchJournal(Protocol):
    def add_batch(self, key: RunKey, payload: Any) -> None: ...

    def batches(self, key: RunKey) -> list[Any]: ...


class OpenRun:
    """`ranks` are those that ran its tasks. `number` counts the runs opened before it."""

    def __init__(
        self, request: RunRequest, number: int, slots: int, journal: BatchJournal | None
    ) -> None:
        self.request = request
        self.number = number
        self.ranks: set[int] = set()
        self._slots = slots
        self._journal = journal
        self._stored = deque(journal.batches(request.key) if journal else ())
        self._unsaved: list[tuple[bytes, set[int], float]] = []
        self._began = time.monotonic()

    @property
    def wall_seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def wall_seconds_left(self) -> float | None:
        limit = self.request.budget.wall_seconds
        return None if limit is None else limit - self.wall_seconds

    def advance(self, results: list[TaskResult] | None) -> Batch | Outcome:
        """The next step, or with None the first. Raises what the plan raises."""
        if results is None:
            return self._begin()
        if self._journal is not None:
            # Pickled now, because the plan may change them.
            try:
                self._unsaved.append((pickle.dumps(results), set(self.ranks), self.wall_seconds))
            except Exception:
                self._journal = None
        return self._driver.advance(results)

    def expire(self) -> None:
        """From now on the plan finds its budget spent."""
        self._driver.run.budget = Budget(wall_seconds=0.0)

    def save_batches(self, however_young: bool = False) -> None:
        if self._journal and (however_young or self.wall_seconds >= WORTH_RESUMING_SECONDS):
            for payload in self._unsaved:
                self._journal.add_batch(self.request.key, payload)
            self._unsaved.clear()

    def record(self, end: Outcome | Failure, environment: dict[str, str]) -> RunRecord:
        common: dict[str, Any] = {
            "key": self.request.key,
            "wall_seconds": self.wall_seconds,
            "ranks": tuple(sorted(self.ranks)),
            "environment": environment,
        }
        if isinstance(end, Failure):
            empty = np.empty((0, 0))
            no_starts = empty.astype(np.int64)
            return RunRecord(
                values=empty, start_ticks=no_starts, trace=empty, error=end.traceback, **common
            )
        return RunRecord(
            values=end.values,
            start_ticks=np.array([schedule.start_ticks for schedule in end.schedules]),
            trace=end.trace,
            evaluations=end.evaluations,
            cpu_seconds=end.cpu_seconds,
            tuning_evaluations=end.tuning_evaluations,
            tuning_seconds=end.tuning_seconds,
            counters=end.counters,
            **common,
        )

    def _begin(self) -> Batch | Outcome:
        key, algorithm, instance, objectives, budget = self.request
        self._driver = Driver(algorithm, instance, objectives, budget, key.seed, self._slots)
        step = self._driver.advance()
        earlier_seconds = 0.0
        while self._stored and isinstance(step, Batch):
            pickled, self.ranks, earlier_seconds = self._stored.popleft()
            results = pickle.loads(pickled)
            if len(results) != len(step.tasks):
                raise RuntimeError("the plan did not repeat itself on resuming; it will start over")
            step = self._driver.advance(results)
        self._began -= earlier_seconds
        return step
