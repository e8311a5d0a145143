"""The objective values that a study's runs reached, as a table for the terminal."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from jssp_mpi.experiment.text import Column, below_best_known, table
from jssp_mpi.problem.objectives import OBJECTIVES
from jssp_mpi.storage.bounds import makespan_below
from jssp_mpi.storage.reader import StoredResults
from jssp_mpi.storage.record import RunKey, RunRecord

# A larger study gets one row for each algorithm, with its instances pooled.
_MOST_ROWS = 60


@dataclass
class _Row:
    """`values` holds each finished run's best value of each objective."""

    failed: int = 0
    below_best_known: int = 0
    values: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    gaps: list[float] = field(default_factory=list)
    front_sizes: list[int] = field(default_factory=list)
    cpu_seconds: list[float] = field(default_factory=list)

    def add(self, record: RunRecord, objectives: Sequence[str], best_known: float | None) -> None:
        if record.error is not None:
            self.failed += 1
            return
        self.front_sizes.append(len(record.values))
        self.cpu_seconds.append(record.cpu_seconds)
        for name, best in zip(objectives, record.values.min(axis=0).tolist(), strict=True):
            self.values[name].append(best)
        if "makespan" in objectives and best_known:
            self.gaps.append(100 * (self.values["makespan"][-1] / best_known - 1))


class Outcomes:
    """The runs of the latest manifest, gathered by instance and label.

    With `pool`, the instances of a study that would have too many rows are taken together.
    """

    def __init__(self, stored: StoredResults, pool: bool = True) -> None:
        study = stored.planned
        names = (each.instance.name for each in study.instances)
        self._best_known = {name: stored.bounds(name).upper_bound for name in names}
        objectives = {variant.label: variant.objectives for variant in study.variants}
        seeds, instances = set(study.seeds), len(study.instances)
        self._pooled = pool and instances > 1 and instances * len(objectives) > _MOST_ROWS
        self._rows: defaultdict[tuple[str, str], _Row] = defaultdict(_Row)
        self._new_bests: dict[str, tuple[float, RunKey]] = {}
        for record in stored.records(schedules=False):
            name, label, seed = record.key
            if name in self._best_known and label in objectives and seed in seeds:
                row = self._rows["" if self._pooled else name, label]
                best_known = self._best_known[name]
                row.add(record, objectives[label], best_known)
                least = makespan_below(best_known, objectives[label], record.values)
                if least is not None:
                    row.below_best_known += 1
                    found = (least, record.key)
                    self._new_bests[name] = min(self._new_bests.get(name, found), found)

    def lines(self) -> Iterator[str]:
        """The table, and then the best run of each instance whose best known makespan is beaten."""
        yield from table(list(self._columns()))
        if self._pooled:
            yield f"Each mean is over the finished runs on all {len(self._best_known):,} instances."
        for name, (least, key) in self._new_bests.items():
            yield below_best_known(key, least, self._best_known[name] or 0)

    def as_json(self) -> list[dict[str, Any]]:
        return [
            {
                "instance": name,
                "algorithm": label,
                "best": {objective: min(values) for objective, values in row.values.items()},
                "mean": {objective: fmean(values) for objective, values in row.values.items()},
                "best_known": self._best_known.get(name),
                "runs_below_best_known": row.below_best_known,
            }
            for (name, label), row in self._rows.items()
        ]

    def _columns(self) -> Iterator[Column]:
        rows = self._rows.values()
        yield Column("instance", [name for name, _ in self._rows], is_text=True)
        yield Column("algorithm", [label for _, label in self._rows], is_text=True)
        yield Column("runs", [f"{len(row.front_sizes):,}" for row in rows])
        yield Column("failed", [_count(row.failed) for row in rows])
        for objective in OBJECTIVES:
            name = objective.removeprefix("total_").replace("_", " ")
            values = [row.values.get(objective, []) for row in rows]
            # The least value over different instances would only name the smallest instance.
            if not self._pooled:
                yield Column(f"best {name}", [f"{min(v):.15g}" if v else "" for v in values])
            yield Column(f"mean {name}" if self._pooled else "mean", list(map(_mean_value, values)))
            if objective == "makespan":
                yield Column("gap %", [_mean(row.gaps, ".2f") for row in rows])
                yield Column("below best known", [_count(row.below_best_known) for row in rows])
        yield Column("front", [_mean(row.front_sizes, ".1f") for row in rows])
        yield Column("CPU s", [_mean(row.cpu_seconds, ".2f") for row in rows])


def _count(number: int) -> str:
    return f"{number:,}" if number else ""


def _mean(values: Sequence[float], form: str) -> str:
    return format(fmean(values), form) if values else ""


def _mean_value(values: Sequence[float]) -> str:
    """With fewer decimals than the best value has, the mean could seem to lie below it."""
    decimals = len(f"{min(values, default=0):.6f}".rstrip("0").partition(".")[2])
    return _mean(values, f".{max(1, decimals)}f")
