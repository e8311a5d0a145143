"""The folder of records: schedules that beat a published best known makespan, and their table.

A schedule is stored as the job of each operation, in the order in which the operations start.
That is small, and it holds none of the instance's machines or durations.
"""

import csv
import io
import lzma
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jssp_mpi.errors import InputError
from jssp_mpi.formats.limits import MAX_FILE_BYTES
from jssp_mpi.formats.text import decode, errors_in, quoted, read_bytes
from jssp_mpi.problem.instance import Instance
from jssp_mpi.problem.schedule import Schedule
from jssp_mpi.problem.validator import InvalidSchedule, validate

# A checkout has this folder, and a wheel does not.
RECORDS_FOLDER = Path(__file__).resolve().parents[2] / "records"
TABLE_FILE = "records.csv"


class Record(NamedTuple):
    """A row of the table of records."""

    instance: str
    digest: str
    makespan: int
    previous_best_known: int
    algorithm: str
    revision: str
    seed: int
    budget: str
    threads: int

    @property
    def schedule_file(self) -> str:
        return f"{self.instance}-{self.makespan}.txt.xz"


def read_records(folder: Path) -> list[Record]:
    path = folder / TABLE_FILE
    with errors_in(path):
        lines = decode(read_bytes(path, MAX_FILE_BYTES)).split("\n")
        if lines[0] != ",".join(Record._fields):
            raise InputError(f"expected the header {','.join(Record._fields)}", line=1)
        return [_read_row(text, line) for line, text in enumerate(lines[1:], 2) if text]


def _read_row(text: str, line: int) -> Record:
    try:
        cells = zip(Record.__annotations__.values(), next(csv.reader([text])), strict=True)
        record = Record(*(kind(cell) for kind, cell in cells))
    except (ValueError, csv.Error):
        raise InputError(
            f"expected {len(Record._fields)} cells, with whole numbers for the makespans, the "
            "seed and the threads",
            line=line,
        ) from None
    if not re.fullmatch(r"[\w.-]+", record.instance):
        raise InputError(f"{quoted(record.instance)} cannot be part of a file's name", line=line)
    return record


def table_text(records: Iterable[Record]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([Record._fields, *records])
    return stream.getvalue()


def jobs_in_start_order(schedule: Schedule) -> list[int]:
    # An operation of duration 0 goes before a longer one that starts at the same time.
    order = np.lexsort((schedule.instance.durations, schedule.start_ticks))
    return schedule.instance.job_of[order].tolist()


def packed(jobs: Iterable[int]) -> bytes:
    return lzma.compress("".join(f"{job}\n" for job in jobs).encode())


def validated_makespan(instance: Instance, jobs: Sequence[int]) -> int:
    """Start each operation in turn as early as possible, and have the validator check that."""
    routes = instance.jobs
    starts: list[list[int]] = [[] for _ in routes]
    job_ready, machine_ready = [0] * len(routes), [0] * instance.machine_count
    for line, job in enumerate(jobs, 1):
        if not 0 <= job < len(routes) or len(starts[job]) == len(routes[job]):
            raise InvalidSchedule(f"line {line} names job {job}, which has no operation to start")
        machine, duration = routes[job][len(starts[job])]
        start = max(job_ready[job], machine_ready[machine])
        starts[job].append(start)
        job_ready[job] = machine_ready[machine] = start + duration
    return max(validate(instance, [start for of_job in starts for start in of_job]))


def fault_of(record: Record, instance: Instance, folder: Path) -> str | None:
    """Say what is wrong with a record, or return None if its schedule confirms it."""
    try:
        makespan = validated_makespan(instance, _read_jobs(folder / record.schedule_file))
    except InputError as error:
        return str(error)
    except InvalidSchedule as error:
        return f"{folder / record.schedule_file}: {error}"
    if makespan != record.makespan:
        return f"the table says {record.makespan}, but the schedule's makespan is {makespan}"
    if makespan >= record.previous_best_known:
        return f"{makespan} does not beat {record.previous_best_known}"
    return None


def _read_jobs(path: Path) -> list[int]:
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        with lzma.open(io.BytesIO(data)) as stream:
            return list(map(int, stream.read(MAX_FILE_BYTES).split()))
    except (lzma.LZMAError, EOFError, ValueError):
        raise InputError("the file is damaged; expected job numbers packed by xz", path) from None
