"""The tables that the manifest command prints: what would run, and what came of it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from rich.cells import cell_len

from jssp_mpi.experiment.backlog import Backlog
from jssp_mpi.experiment.progress import clock, counted
from jssp_mpi.experiment.study_run import Tally
from jssp_mpi.storage.reader import StoredResults
from jssp_mpi.storage.record import RunRecord, Study

# A larger study gets a row an algorithm, in place of one for each of its instances too.
_MOST_ROWS = 60


@dataclass
class _Row:
    failed: int = 0
    makespans: list[float] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)
    front_sizes: list[int] = field(default_factory=list)
    cpu_seconds: list[float] = field(default_factory=list)

    def add(self, record: RunRecord, objectives: Sequence[str], best_known: float | None) -> None:
        if record.error is not None:
            self.failed += 1
            return
        self.front_sizes.append(len(record.values))
        self.cpu_seconds.append(record.cpu_seconds)
        if "makespan" in objectives:
            self.makespans.append(record.values[:, objectives.index("makespan")].min())
            if best_known:
                self.gaps.append(100 * (self.makespans[-1] / best_known - 1))

    def cells(self) -> dict[str, str]:
        return {
            "runs": f"{len(self.front_sizes):,}",
            "failed": f"{self.failed:,}" if self.failed else "",
            "best makespan": f"{min(self.makespans):.15g}" if self.makespans else "",
            "mean": _mean(self.makespans, ".1f"),
            "gap %": _mean(self.gaps, ".2f"),
            "front": _mean(self.front_sizes, ".1f"),
            "CPU s": _mean(self.cpu_seconds, ".2f"),
        }


def closing_summary(study: Study, tally: Tally) -> Iterator[str]:
    """A stopped job has no time to read its results back, so it gets no table."""
    if not tally.left:
        yield from _table(_result_rows(study, tally.output), ("instance", "algorithm"))
        yield ""
    counts = f"{counted(tally.done, 'run')} done in {clock(tally.wall_seconds)}"
    for number, what in (
        (tally.skipped, "skipped"),
        (tally.failed, "failed"),
        (tally.left, "left"),
    ):
        counts += f", {number:,} {what}" if number else ""
    yield f"{counts}. Results: {tally.output}"


def dry_run(study: Study, backlog: Backlog, output: Path) -> Iterator[str]:
    rows = [
        {
            "algorithm": variant.label,
            "objectives": ", ".join(variant.objectives),
            "budget": _pairs(variant.budget) or "its own end",
            "parameters": _pairs(variant.parameters),
        }
        for variant in study.variants
    ]
    yield from _table(rows, rows[0].keys())
    yield ""
    yield f"instances: {', '.join(each.instance.name for each in study.instances)}"
    seeds = study.seeds
    in_sequence = len(seeds) > 2 and seeds == list(range(seeds[0], seeds[0] + len(seeds)))
    yield "seeds: " + (f"{seeds[0]} to {seeds[-1]}" if in_sequence else ", ".join(map(str, seeds)))
    yield f"output: {output}"
    yield (
        f"{counted(len(study.instances), 'instance')} x {counted(len(rows), 'algorithm')} x "
        f"{counted(len(seeds), 'seed')} = {counted(backlog.total, 'run')}: "
        f"{backlog.total - len(backlog):,} done, {len(backlog):,} to run"
    )


def _result_rows(study: Study, path: Path) -> list[dict[str, str]]:
    best_known = {each.instance.name: each.upper_bound for each in study.instances}
    objectives = {variant.label: variant.objectives for variant in study.variants}
    seeds = set(study.seeds)
    by_instance = len(best_known) == 1 or len(best_known) * len(objectives) <= _MOST_ROWS
    rows: defaultdict[tuple[str, str], _Row] = defaultdict(_Row)
    with StoredResults(path) as stored:
        for record in stored.records(schedules=False):
            name, label, seed = record.key
            if name in best_known and label in objectives and seed in seeds:
                row = rows[name if by_instance else "", label]
                row.add(record, objectives[label], best_known[name])
    # Makespans of different instances cannot be pooled; their gaps can.
    hidden = {} if by_instance else {"best makespan": "", "mean": ""}
    return [
        {"instance": name, "algorithm": label, **row.cells(), **hidden}
        for (name, label), row in rows.items()
    ]


def _table(rows: list[dict[str, str]], text_columns: Collection[str]) -> Iterator[str]:
    """Plain lines that are never cut or folded, whatever the terminal. Empty columns go."""
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    widths = {name: max(len(name), *(cell_len(row[name]) for row in rows)) for name in columns}
    for row in ({name: name for name in columns}, *rows):
        cells = []
        for name in columns:
            padding = " " * (widths[name] - cell_len(row[name]))
            cells.append(row[name] + padding if name in text_columns else padding + row[name])
        yield "  ".join(cells).rstrip()


def _pairs(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())


def _mean(values: Sequence[float], form: str) -> str:
    return format(fmean(values), form) if values else ""
