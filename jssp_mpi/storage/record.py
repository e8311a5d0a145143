"""What is stored of a study and of each of its runs."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jssp_mpi.algorithms.registry import FIRST_REVISION
from jssp_mpi.problem.instance import Instance, Integers
from jssp_mpi.problem.objectives import Objectives


@dataclass(frozen=True)
class StoredInstance:
    """An instance with its best known makespan bounds, which solvers never see."""

    instance: Instance
    lower_bound: float | None = None
    upper_bound: float | None = None


@dataclass(frozen=True)
class Variant:
    """An algorithm under its label, with every parameter resolved."""

    label: str
    algorithm: str
    parameters: dict[str, Any]
    objectives: Objectives
    budget: dict[str, float]
    revision: str = FIRST_REVISION
    parameters_by_revision: dict[str, dict[str, Any]] = field(default_factory=dict, compare=False)
    unrecorded_revision: str = field(default=FIRST_REVISION, compare=False)


@dataclass(frozen=True)
class Study:
    """What a manifest asks for: a run for each instance, variant and seed."""

    manifest: str
    instances: list[StoredInstance]
    variants: list[Variant]
    seeds: list[int]


class RunKey(NamedTuple):
    instance: str
    label: str
    seed: int


@dataclass(frozen=True)
class RunRecord:
    """A finished run, or a failed one: that has an `error` (its traceback) and no solutions.

    `values` is solutions x objectives in the file's unit, `start_ticks` solutions x operations.
    Each `trace` row is evaluations, CPU seconds and the best of each objective so far. `ranks` ran
    its tasks. `environment` holds the host, CPU and versions.
    """

    key: RunKey
    values: NDArray[np.float64]
    start_ticks: Integers
    trace: NDArray[np.float64]
    evaluations: int = 0
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    tuning_evaluations: int = 0
    tuning_seconds: float = 0.0
    counters: dict[str, int] = field(default_factory=dict)
    ranks: tuple[int, ...] = ()
    environment: dict[str, str] = field(default_factory=dict)
    error: str | None = None
    revision: str = FIRST_REVISION
