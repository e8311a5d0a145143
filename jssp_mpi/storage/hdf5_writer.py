"""Fills a new HDF5 file with the runs of the old file and of its journal.

`writer.ResultsWriter` stores single runs in the journal, and calls this module to publish them.
Solutions, traces and schedules are only ever appended: the old ones are copied still compressed,
and the new ones pass through memory a few megabytes at a time.
"""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from jssp_mpi.storage.hdf5_reader import BLOCK_ROWS
from jssp_mpi.storage.layout import (
    FORMAT,
    NUMBER_COLUMNS,
    RUN_ROW,
    TEXT_COLUMNS,
    TRACE_AXES,
    VERSION,
    RunTable,
    compression,
    rows_of,
    write_numbers,
    write_texts,
)
from jssp_mpi.storage.reader import StoredResults
from jssp_mpi.storage.revisions import with_true_parameters
from jssp_mpi.storage.study import History, write_history

_BUFFER_BYTES = 2 << 20
_BUFFER_RUNS = 4096
_CHUNK_TICKS = 1 << 15


def fill(
    file: h5py.File, history: History, old: StoredResults | None, check: Callable[[], None]
) -> None:
    """Write everything. `check` is called now and then, and raises if the disk has failed."""
    file.attrs.update(
        format=FORMAT,
        version=VERSION,
        journal_id=secrets.token_hex(8),
        merged_journal_id=old.hdf5.journal_id if old is not None else "",
    )
    study = with_true_parameters(history.everything, old.revisions() if old is not None else {})
    write_history(file, replace(history, everything=study))
    for name, notes in (
        ("environments", old.environments if old is not None else {}),
        ("jobs", dict(enumerate(old.launch_notes.values())) if old is not None else {}),
    ):
        write_texts(file, name, (notes.get(n, "{}") for n in range(max(notes, default=-1) + 1)))

    for name in ("solutions", "trace"):
        if old is None:
            file.create_group(name)
        else:
            file.copy(old.hdf5.file[name], name)
    objectives = dict.fromkeys(o for v in history.everything.variants for o in v.objectives)
    solutions = _Columns(file["solutions"], [*objectives], check)
    trace = _Columns(file["trace"], [*TRACE_AXES, *objectives], check)

    runs, texts = np.zeros(0, RUN_ROW), np.empty((0, len(TEXT_COLUMNS)), object)
    if old is not None:
        runs = old.table.copy()
        texts = _merge_details(runs, old, solutions, trace)
        _renumber(runs, old, history)
        _merge_schedules(file, runs, old, check)
    ranking = np.lexsort((runs["seed"], runs["variant"], runs["instance"]))
    group = file.create_group("runs")
    for name in NUMBER_COLUMNS:
        write_numbers(group, name, runs[name][ranking], RUN_ROW[name].str)
    for column, name in enumerate(TEXT_COLUMNS):
        write_texts(group, name, texts[ranking, column])


class _Appender:
    """Gathers rows and hands them on in bulk."""

    def __init__(self, length: int, check: Callable[[], None]) -> None:
        self._length = self._written = length
        self._check = check
        self._waiting: list[NDArray[Any]] = []
        self._bytes = 0

    def append(self, rows: NDArray[Any]) -> int:
        """Return the number of the first row."""
        self._waiting.append(rows)
        self._length += len(rows)
        self._bytes += rows.nbytes
        if self._bytes > _BUFFER_BYTES or len(self._waiting) > _BUFFER_RUNS:
            self.flush()
        return self._length - len(rows)

    def flush(self) -> None:
        if self._length > self._written:
            self._write(np.concatenate(self._waiting), slice(self._written, self._length))
            self._check()
        self._waiting, self._bytes, self._written = [], 0, self._length

    def _write(self, rows: NDArray[Any], place: slice) -> None:
        raise NotImplementedError


class _Schedules(_Appender):
    def __init__(self, dataset: h5py.Dataset, check: Callable[[], None]) -> None:
        super().__init__(len(dataset), check)
        self._dataset = dataset

    def _write(self, rows: NDArray[Any], place: slice) -> None:
        self._dataset.resize(place.stop, axis=0)
        self._dataset[place] = rows.astype(self._dataset.dtype)


class _Columns(_Appender):
    """Columns of equal length. A column that a run does not have holds NaN in that run's rows."""

    def __init__(self, group: h5py.Group, names: Sequence[str], check: Callable[[], None]) -> None:
        length = max((len(column) for column in group.values()), default=0)
        super().__init__(length, check)
        for name in names:
            if name not in group:
                options = compression((BLOCK_ROWS,))
                group.create_dataset(
                    name, (length,), "<f8", maxshape=(None,), fillvalue=np.nan, **options
                )
        self._columns = dict(group.items())
        self._names: Sequence[str] = ()

    def choose(self, names: Sequence[str]) -> None:
        """Name the columns of the rows that follow."""
        if names != self._names:
            self.flush()
            self._names = names

    def _write(self, rows: NDArray[Any], place: slice) -> None:
        for column in self._columns.values():
            column.resize((place.stop,))
        for name, numbers in zip(self._names, rows.T, strict=True):
            self._columns[name][place] = numbers


def _merge_details(
    runs: RunTable, old: StoredResults, solutions: _Columns, trace: _Columns
) -> NDArray[np.object_]:
    """Append the journal's values and traces, and return every run's `TEXT_COLUMNS`."""
    texts = np.empty((len(runs), len(TEXT_COLUMNS)), object)
    in_hdf5 = runs["journal_offset"] == 0
    for column, name in enumerate(TEXT_COLUMNS):
        texts[in_hdf5, column] = old.hdf5.file["runs"][name][()][runs["row"][in_hdf5]]
    if old.journal is None:
        return texts
    fresh = np.flatnonzero(~in_hdf5)
    first_solutions, first_points = np.empty((2, len(fresh)), np.int64)
    seen: dict[bytes, bytes] = {}
    for number, run in enumerate(rows_of(runs[fresh])):
        objectives = old.study.variants[run.variant].objectives
        values, points, *text = old.journal.details(run, objectives)
        solutions.choose(objectives)
        trace.choose(TRACE_AXES + objectives)
        first_solutions[number], first_points[number] = (
            solutions.append(values),
            trace.append(points),
        )
        texts[fresh[number]] = [seen.setdefault(each, each) for each in text]
    solutions.flush()
    trace.flush()
    runs["first_solution"][fresh], runs["first_trace_point"][fresh] = first_solutions, first_points
    return texts


def _renumber(runs: RunTable, old: StoredResults, history: History) -> None:
    study = history.everything
    for column, before, after in (
        ("instance", old.instances, [stored.instance.name for stored in study.instances]),
        ("variant", old.variants, [variant.label for variant in study.variants]),
    ):
        numbers = {name: number for number, name in enumerate(after)}
        runs[column] = np.array([numbers[name] for name in before], int)[runs[column]]


def _merge_schedules(
    file: h5py.File, runs: RunTable, old: StoredResults, check: Callable[[], None]
) -> None:
    """`runs` is still sorted as the old table was, so each instance's runs lie together."""
    numbers, firsts = np.unique(old.table["instance"], return_index=True)
    for number, mine in zip(numbers.tolist(), np.split(runs, firsts[1:]), strict=False):
        wide = old.journal is not None and number in old.journal.wide_instances
        dataset = _carry_over(
            old.hdf5.file[f"instances/{number}"],
            file[f"instances/{mine['instance'][0]}"],
            wide,
        )
        check()
        if old.journal is not None:
            schedules = _Schedules(dataset, check)
            fresh = (mine["journal_offset"] > 0) & (mine["solutions"] > 0)
            mine["first_schedule"][fresh] = [
                schedules.append(old.journal.start_ticks(run)) for run in rows_of(mine[fresh])
            ]
            schedules.flush()


def _carry_over(source: h5py.Group, target: h5py.Group, wide: bool) -> h5py.Dataset:
    """Copy an instance's `start_ticks`. It has 64 bits if it had before, or if `wide` is set."""
    old = source.get("start_ticks")
    if old is not None and len(old) and (old.dtype.itemsize == 8 or not wide):
        target.copy(old, "start_ticks")
        return target["start_ticks"]
    operations = len(target["machines"])
    new = target.create_dataset(
        "start_ticks",
        (0 if old is None else len(old), operations),
        "<i8" if wide else "<i4",
        maxshape=(None, operations),
        **compression((max(1, _CHUNK_TICKS // operations), operations)),
    )
    if old is not None and len(old):
        for chunk in old.iter_chunks():
            new[chunk] = old[chunk]
    return new
