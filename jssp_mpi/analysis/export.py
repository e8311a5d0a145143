"""CSV files in which users' text stays text when a spreadsheet opens them."""

import csv
import os
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from jssp_mpi.analysis.collection import Collection, FilePath
from jssp_mpi.analysis.rows import (
    OPERATION_COLUMNS,
    Rows,
    front_rows,
    operation_rows,
    run_rows,
    schedule_rows,
)
from jssp_mpi.errors import InputError
from jssp_mpi.problem.schedule import Schedule

TABLES = ("runs", "fronts", "schedules")
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(paths: FilePath | Iterable[FilePath], table: str, stream: TextIO) -> None:
    """Write the `runs`, `fronts` or `schedules` table of one or more results files."""
    if table not in TABLES:
        raise InputError(f"unknown table {table!r} (known: {', '.join(TABLES)})")
    collection = Collection([paths] if isinstance(paths, str | os.PathLike) else paths)
    try:
        rows = (run_rows, front_rows, schedule_rows)[TABLES.index(table)](collection)
        write_rows(rows, stream)
    finally:
        collection.close()


def write_schedules_csv(
    schedules: Iterable[Schedule], objectives: Sequence[str], stream: TextIO
) -> None:
    """Write a row for each operation, with its schedule's number and values."""
    valued = ((schedule, schedule.values(objectives)) for schedule in schedules)
    rows = (
        (solution, *operation, *values)
        for solution, (schedule, values) in enumerate(valued)
        for operation in operation_rows(schedule)
    )
    write_rows(Rows(("solution", *OPERATION_COLUMNS, *objectives), rows), stream)


def write_rows(table: Rows, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, table.columns))
    writer.writerows(map(_cell, row) for row in table.rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # The csv module quotes only the line ending in use, and a bare CR would start a new row.
        text = value.replace("\r\n", "\n").replace("\r", "\n")
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    if isinstance(value, float):
        return int(value) if value.is_integer() else None if value != value else value
    return value
