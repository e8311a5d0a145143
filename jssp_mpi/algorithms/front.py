"""Solutions on their way between tasks and plans: orders of operations with their values."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from jssp_mpi.algorithms.base import Context, TaskResult
from jssp_mpi.kernels.archive import Archive
from jssp_mpi.kernels.arrays import Floats, Indices
from jssp_mpi.kernels.meter import Meter, new_meter
from jssp_mpi.kernels.shop import decode, shop_of
from jssp_mpi.problem.instance import Instance, Integers
from jssp_mpi.problem.objectives import ALL_OBJECTIVES


class Front(NamedTuple):
    """`values` has a column for every objective; those that the run leaves out hold 0."""

    values: Floats
    orders: Indices

    @classmethod
    def of(cls, archive: Archive) -> Self:
        size = archive.size[0]
        return cls(archive.values[:size].copy(), archive.orders[:size].copy())

    @classmethod
    def joined(cls, fronts: Iterable["Front"]) -> Self:
        values, orders = zip(*fronts, strict=True)
        return cls(np.concatenate(values), np.concatenate(orders))

    def take(self, rows: Any) -> Self:
        return type(self)(self.values[rows], self.orders[rows])

    def non_dominated(self) -> Self:
        """Of equal solutions the first stays."""
        import moocore  # Slow to import, and single-objective runs do without it.

        return self.take(moocore.is_nondominated(self.values))

    def starts(self, instance: Instance) -> list[Integers]:
        return [decode(shop_of(instance), order)[0] for order in self.orders]


def merged(fronts: Iterable[Front]) -> Front:
    return Front.joined(fronts).non_dominated()


def spread_out(points: Floats, chosen: list[int], count: int) -> list[int]:
    """The `chosen` rows, and then each time the row farthest from all so far, up to `count`."""
    rows = list(chosen)
    distances = np.linalg.norm(points[:, None] - points[rows], axis=2).min(axis=1)
    while len(rows) < min(count, len(points)):
        rows.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[rows[-1]], axis=1))
    return rows


def meter_of(context: Context) -> Meter:
    budget = context.budget
    return new_meter(context.stop, budget.evaluations, budget.cpu_seconds, budget.wall_seconds)


def metered_result(context: Context, meter: Meter, value: Any, **counters: int) -> TaskResult:
    columns = [0, 1, *(2 + ALL_OBJECTIVES.index(name) for name in context.objectives)]
    trace = meter.trace[: meter.trace_rows[0], columns]
    return TaskResult(value, int(meter.evaluations[0]), counters, trace)
