"""Reads a planner's table, which has one row for each operation and names jobs and machines."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import accumulate
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from jssp_mpi.errors import InputError
from jssp_mpi.formats.decimals import (
    Number,
    find_decimal_mark,
    is_number,
    read_number,
    to_ticks,
)
from jssp_mpi.formats.sections import Row
from jssp_mpi.formats.tables.columns import Header
from jssp_mpi.formats.text import natural_order, quoted
from jssp_mpi.problem.instance import MAX_TICKS, Instance

Warn = Callable[[str], None]

_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum:?", re.IGNORECASE)
_STRAIGHT = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")
_NO_DUE_DATE = {"", "-", "\u2013", "\u2014", "na", "n/a", "nan", "none", "null"}


class PlannerTable(NamedTuple):
    header: Header
    rows: Iterable[Row]
    usual_decimal_mark: str


class _Operation(NamedTuple):
    line: int
    job: str
    machine: str
    duration: str
    step: str
    due: str


def read_table(table: PlannerTable, decimal_mark: str | None, warn: Warn) -> Instance:
    """Build the instance. Jobs keep their order in the table, and machines are sorted by name."""
    header = table.header
    header.check()
    operations = _operations(table, warn)
    if not operations:
        raise InputError("there are no operations below the header", line=header.line)
    cells = ((cell, each.line) for each in operations for cell in (each.duration, each.due))
    mark = decimal_mark or find_decimal_mark(cells, table.usual_decimal_mark)
    job_name = _unify("jobs", (each.job for each in operations), warn)
    machine_name = _unify("machines", (each.machine for each in operations), warn)
    jobs: defaultdict[str, list[_Operation]] = defaultdict(list)
    for operation in operations:
        jobs[job_name[operation.job]].append(operation)
    unused = header.unused_titles()
    if "step" in header.places or _are_numbered(jobs.values()):
        for route in jobs.values():
            _sort_by_step(route, mark)
    elif "operation" in header.places:
        unused.append(header.titles[header.places["operation"]])
    if unused:
        warn(f"not using the columns {', '.join(map(quoted, unused))}")
    ordered = [operation for route in jobs.values() for operation in route]
    durations = [read_number(each.duration, mark, "duration", each.line) for each in ordered]
    ticks, ticks_per_unit = to_ticks(durations, [each.line for each in ordered], len(jobs))
    machine_names = sorted(set(machine_name.values()), key=natural_order)
    machine_of = {name: number for number, name in enumerate(machine_names)}
    due_dates = tuple(_due_date(route, mark, ticks_per_unit) for route in jobs.values())
    return Instance(
        "",
        np.array([0, *accumulate(map(len, jobs.values()))]),
        np.array([machine_of[machine_name[each.machine]] for each in ordered]),
        np.array(ticks),
        len(machine_names),
        ticks_per_unit,
        due_dates=() if all(map(math.isnan, due_dates)) else due_dates,
        job_names=tuple(jobs),
        machine_names=tuple(machine_names),
    )


def _operations(table: PlannerTable, warn: Warn) -> list[_Operation]:
    """Return the rows that are not empty, comments, totals or a repeat of the header."""
    places = table.header.places
    roles = ("job", "machine", "duration", "step" if "step" in places else "operation", "due date")
    # Rows are padded, so that a role without a column finds an empty cell at -1.
    columns = [places.get(role, -1) for role in roles]
    padding = [""] * (len(table.header.titles) + 1)
    titles = [table.header.titles[column] for column in columns[:3]]
    clean, pick = cache(_clean), itemgetter(*columns)
    operations: list[_Operation] = []
    marked: dict[int, str] = {}
    for line, cells in table.rows:
        cells = cells + padding
        values = list(map(clean, pick(cells)))
        job, machine, duration = required = values[:3]
        first = cells[0].lstrip()
        if first.startswith(("#", "//")):
            if not (job and machine and is_number(duration)):
                continue
            marked[line] = first
        elif not (job and machine):
            if _is_aside(_Operation(line, *values), first):
                continue
            if len(first.split()) > 2 and not "".join(cells[1:]).strip():
                warn(f"line {line}: skipping the note {quoted(first)}")
                continue
            raise InputError(f"the {'machine' if job else 'job'} is missing", line=line)
        if required != titles:
            operations.append(_Operation(line, *values))
    return _without_comments(operations, marked, warn) if marked else operations


def _is_aside(row: _Operation, first_cell: str) -> bool:
    """Tell whether a row without a job or a machine is empty, a total, or a row of units."""
    if name := row.job or row.machine:
        return bool(_TOTAL.fullmatch(name))
    times = {row.duration, row.due} - {""}
    return bool(_TOTAL.fullmatch(first_cell)) or (len(times) < 2 and not any(map(is_number, times)))


def _without_comments(
    operations: list[_Operation], marked: dict[int, str], warn: Warn
) -> list[_Operation]:
    """Drop the rows that were commented out.

    `#7,Saw,3` may be an operation of job `#7`, or one of job `7` that was commented out.
    """
    if len(marked) == len(operations):
        return operations
    names = {name for each in operations for name in (each.job, each.machine, each.step)}
    comments = {
        line
        for line, first in marked.items()
        if first.startswith(("# ", "//")) or first.lstrip("#") in names
    }
    for line in [line for line, first in marked.items() if not first.startswith(("# ", "//"))][:3]:
        reading = "a comment" if line in comments else "a name"
        warn(
            f"line {line}: reading {quoted(marked[line])} as {reading}; '# ' always marks a comment"
        )
    return [each for each in operations if each.line not in comments]


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFC", " ".join(cell.split()))


def _are_numbered(routes: Iterable[list[_Operation]]) -> bool:
    """Tell whether a column such as `operation` numbers the steps, rather than naming them."""
    steps = [[each.step for each in route] for route in routes]
    return any(len(set(route)) > 1 for route in steps) and all(
        not step or is_number(step) for route in steps for step in route
    )


def _sort_by_step(route: list[_Operation], mark: str) -> None:
    by_step: dict[Number, _Operation] = {}
    for each in route:
        first = by_step.setdefault(read_number(each.step, mark, "step", each.line), each)
        if first is not each:
            raise InputError(
                f"job {quoted(each.job)} has step {each.step} twice, here and on line {first.line}",
                line=each.line,
            )
    route[:] = [by_step[step] for step in sorted(by_step)]


def _due_date(route: list[_Operation], mark: str, ticks_per_unit: int) -> float:
    """Return a job's due date, or NaN. Any of its rows may give it, but they must agree."""
    due: Number | None = None
    first = None
    for each in route:
        if each.due.lower() in _NO_DUE_DATE or (first and each.due == first.due):
            continue
        value = read_number(each.due, mark, "due date", each.line)
        if not -MAX_TICKS <= value * ticks_per_unit <= MAX_TICKS:
            raise InputError(f"times would overflow with the due date {each.due}", line=each.line)
        if first and value != due:
            raise InputError(
                f"job {quoted(each.job)} is due at {each.due} here, but at {first.due} on line "
                f"{first.line}",
                line=each.line,
            )
        due, first = value, each
    return math.nan if due is None else float(due)


def _unify(things: str, names: Iterable[str], warn: Warn) -> dict[str, str]:
    """Map each spelling to one name, so that `SAW` and `Saw` are not taken for two machines."""
    commonest: dict[str, str] = {}
    name_of = {}
    for name, _ in Counter(names).most_common():
        key = name if name.isascii() else unicodedata.normalize("NFKC", name).translate(_STRAIGHT)
        name_of[name] = commonest.setdefault(key.casefold().removesuffix("."), name)
    if merged := [f"{quoted(a)} as {quoted(b)}" for a, b in name_of.items() if a != b]:
        more = f" and {len(merged) - 3} more" if len(merged) > 3 else ""
        warn(f"reading the {things} {', '.join(merged[:3])}{more}; rename any that is distinct")
    return name_of
