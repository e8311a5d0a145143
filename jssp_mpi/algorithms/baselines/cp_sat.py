"""The textbook interval model, solved by OR-Tools' CP-SAT."""

import math
import os
import threading
import time
from collections import defaultdict
from typing import Any

import numpy as np

from jssp_mpi.algorithms.base import Algorithm, Context, Plan, Run, Task, TaskResult
from jssp_mpi.algorithms.baselines.extras import needing_baselines
from jssp_mpi.kernels.dispatching import non_delay_order, work_after
from jssp_mpi.kernels.shop import decode, shop_of
from jssp_mpi.problem.instance import Instance, Integers
from jssp_mpi.problem.objectives import Objectives

with needing_baselines("ortools"):
    from ortools.sat.python import cp_model

_WATCH_SECONDS = 0.01


class CpSat(Algorithm):
    """Constraint programming with OR-Tools' CP-SAT, for any one objective."""

    objective_counts = (1,)

    def plan(self, run: Run) -> Plan:
        # Several workers race each other, so only a run against the wall clock may have them.
        workers = 1 if run.budget.wall_seconds is None else min(run.slots, os.cpu_count() or 1)
        [result] = yield [Task(_solve, (workers,), run.split(1)[0])]
        return [result.value]

    def warm_up(self, objectives: Objectives) -> None:
        _fallback(Instance.from_jobs([[(0, 1)]]))


class _Tracer(cp_model.CpSolverSolutionCallback):
    def __init__(self, clock: int, scale: int) -> None:
        super().__init__()
        self.rows: list[tuple[float, float, float]] = []
        self._clock, self._began, self._scale = clock, time.clock_gettime(clock), scale

    @property
    def cpu_seconds(self) -> float:
        return time.clock_gettime(self._clock) - self._began

    def on_solution_callback(self) -> None:
        self.rows.append((self.num_conflicts, self.cpu_seconds, self.objective_value / self._scale))


def _model(instance: Instance, objective: str) -> tuple[Any, list[Any]]:
    model = cp_model.CpModel()
    horizon = int(instance.durations.sum())
    starts, completions, intervals = [], [], defaultdict(list)
    for route in instance.jobs:
        ready: Any = 0
        for machine, duration in route:
            start = model.new_int_var(0, horizon - duration, "")
            model.add(start >= ready)
            intervals[machine].append(model.new_fixed_size_interval_var(start, duration, ""))
            starts.append(start)
            ready = start + duration
        completions.append(ready)
    for booked in intervals.values():
        model.add_no_overlap(booked)
    if objective == "makespan":
        terms = [model.new_int_var(0, horizon, "")]
        model.add_max_equality(terms[0], completions)
    elif objective == "total_tardiness":
        scale, dues = instance.whole_due_ticks
        terms = [model.new_int_var(0, max(0, horizon * scale - due), "") for due in dues]
        for tardiness, completion, due in zip(terms, completions, dues, strict=True):
            model.add_max_equality(tardiness, [0, completion * scale - due])
    else:
        terms = completions
    model.minimize(sum(terms))
    return model, starts


def _solve(context: Context, workers: int) -> TaskResult:
    instance, budget, [objective] = context.instance, context.budget, context.objectives
    deadline = time.monotonic() + (math.inf if budget.wall_seconds is None else budget.wall_seconds)
    own_clock = time.pthread_getcpuclockid(threading.get_ident())
    scale = instance.whole_due_ticks[0] if objective == "total_tardiness" else 1
    tracer = _Tracer(own_clock if workers == 1 else time.CLOCK_PROCESS_CPUTIME_ID, scale)
    own_began = time.thread_time()
    model, starts = _model(instance, objective)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = context.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    if budget.evaluations is not None:
        solver.parameters.max_number_of_conflicts = budget.evaluations
    finished = threading.Event()

    def watch() -> None:
        cpu_limit = math.inf if budget.cpu_seconds is None else budget.cpu_seconds
        while not finished.wait(_WATCH_SECONDS):
            if context.stop[0] or time.monotonic() >= deadline or tracer.cpu_seconds >= cpu_limit:
                solver.stop_search()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        status = solver.solve(model, tracer)
    finally:
        finished.set()
        watcher.join()
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.UNKNOWN):
        raise RuntimeError(f"CP-SAT rejected the model: {solver.solution_info()}")
    found = status != cp_model.UNKNOWN
    solution = np.array([solver.value(start) for start in starts]) if found else _fallback(instance)
    counters = {"proved_optimal": int(status == cp_model.OPTIMAL), "fallbacks": int(not found)}
    trace = np.array(tracer.rows).reshape(-1, 3)
    trace[:, 0] = np.maximum.accumulate(trace[:, 0]).clip(max=solver.num_conflicts)
    elsewhere = max(0.0, tracer.cpu_seconds - (time.thread_time() - own_began))
    return TaskResult(solution, solver.num_conflicts, counters, trace, elsewhere)


def _fallback(instance: Instance) -> Integers:
    """Most work remaining, for a run that ends before CP-SAT has any schedule."""
    shop = shop_of(instance)
    return decode(shop, non_delay_order(shop, -work_after(shop)))[0]
