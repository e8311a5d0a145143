"""A run's bounded record of progress, pieced together from its tasks' traces."""

import numpy as np
from numpy.typing import NDArray

MAX_TRACE_POINTS = 64


class Trace:
    """Rows of evaluations, CPU seconds and each objective's best, as if tasks ran in turn."""

    def __init__(self, objective_count: int) -> None:
        self._rows = np.empty((0, 2 + objective_count))

    def extend(self, rows: NDArray[np.float64], evaluations: int, cpu_seconds: float) -> None:
        """Add the trace of a task that began when the run had spent this much."""
        merged = np.concatenate((self._rows, rows))
        merged[len(self._rows) :, :2] += (evaluations, cpu_seconds)
        merged[:, 2:] = np.minimum.accumulate(merged[:, 2:])
        improved = np.ones(len(merged), bool)
        improved[1:] = (merged[1:, 2:] < merged[:-1, 2:]).any(axis=1)
        self._rows = _thinned(merged[improved], 8 * MAX_TRACE_POINTS)

    def finish(
        self, evaluations: int, cpu_seconds: float, best: NDArray[np.float64], ticks_per_unit: int
    ) -> NDArray[np.float64]:
        """The trace in the file's unit, ending with the run's totals and its `best` values."""
        rows = _thinned(self._rows, MAX_TRACE_POINTS - 1).copy()
        rows[:, 2:] = np.maximum(rows[:, 2:] / ticks_per_unit, best)
        return np.vstack((rows, [evaluations, cpu_seconds, *best]))


def _thinned(rows: NDArray[np.float64], limit: int) -> NDArray[np.float64]:
    """Keep the first row, and the last before each mark of a linear and a logarithmic scale."""
    if len(rows) <= limit:
        return rows
    spent = rows[:, 0] + 1
    scales = [space(spent[0], spent[-1], (limit - 1) // 2) for space in (np.linspace, np.geomspace)]
    last_before = np.searchsorted(spent, np.concatenate(scales), side="right") - 1
    return rows[np.union1d(last_before.clip(0), [0])]
