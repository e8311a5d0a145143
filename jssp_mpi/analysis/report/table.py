"""A table of the report, before it becomes HTML, LaTeX or CSV."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from jssp_mpi.analysis.metrics import Metric
from jssp_mpi.analysis.noise import without_noise
from jssp_mpi.analysis.rows import Rows


class Cell(NamedTuple):
    """A cell. `value` goes to the CSV file and `text` to the reader. `worse` adds a dagger."""

    value: str | float | None
    text: str
    best: bool = False
    worse: bool = False

    @property
    def is_text(self) -> bool:
        return isinstance(self.value, str)


class Table(NamedTuple):
    """A table whose files are called `name`. The first `keys` columns identify a row."""

    name: str
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    keys: int = 1

    @property
    def text_columns(self) -> list[bool]:
        return [all(row[c].is_text for row in self.rows) for c in range(len(self.header))]

    def values(self) -> Rows:
        return Rows(self.header, ([cell.value for cell in row] for row in self.rows))


def text(value: str) -> Cell:
    return Cell(value, value)


def number(value: float | None, decimals: int | None = None) -> Cell:
    """Return a number's cell. Without `decimals`, it shows as many as the value has."""
    if value is None or math.isnan(value):
        return Cell(None, "\N{EN DASH}")
    shown = f"{value:,.12g}" if decimals is None else f"{value:z,.{decimals}f}"
    return Cell(float(value), shown)


def p_value(p: float, note: str = "") -> Cell:
    if math.isnan(p):
        return text(note) if note else number(None)
    return Cell(float(p), p_text(p))


def p_text(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def leaders(values: Mapping[str, float], metric: Metric) -> list[str]:
    """Return the algorithms that have the best value."""
    costs = metric.sign * without_noise(list(values.values()))
    best = min((cost for cost in costs if not math.isnan(cost)), default=math.nan)
    return [label for label, cost in zip(values, costs, strict=True) if cost == best]


def contest(
    values: Mapping[str, float], metric: Metric, victories: Collection[tuple[str, str]] = ()
) -> dict[str, Cell]:
    """Return cells that mark the best, and those that lose to it in (winner, loser) `victories`."""
    best = leaders(values, metric) if len(values) > 1 else []
    return {
        label: number(value, metric.decimals)._replace(
            best=label in best,
            worse=label not in best and any((winner, label) in victories for winner in best),
        )
        for label, value in values.items()
    }
