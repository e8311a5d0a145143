"""The literature's layouts: rows of machine and duration pairs, or Taillard's two blocks."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

from jssp_mpi.errors import InputError
from jssp_mpi.formats.decimals import Number, find_decimal_mark, read_number
from jssp_mpi.formats.layouts.numbered import Operations, build_numbered
from jssp_mpi.formats.sections import Row, Section, split_sections
from jssp_mpi.formats.setting import Format
from jssp_mpi.problem.instance import Instance

# With this many full jobs, a single one of another length is more likely damage than design.
_ENOUGH_FULL_JOBS = 4
# Equal numbers become one object, which saves memory in a large file.
_shared_int = lru_cache(maxsize=2**14)(int)


def read_classic(text: str, chosen: Format, warn: Callable[[str], None]) -> list[Instance]:
    """Read every instance in the text. One that the text does not name gets an empty name."""
    instances = []
    for section in split_sections(text):
        marked_rows = (row for row in section.rows if not "".join(row.cells).isdigit())
        cells = ((cell, row.line) for row in marked_rows for cell in row.cells)
        mark = chosen.decimal_mark or find_decimal_mark(
            cells, "," if _has_semicolons(text) else "."
        )
        layout = chosen.layout or _recognise(section, mark)
        in_blocks = layout in ("taillard", "machines-first")
        if in_blocks:
            operations = _read_blocks(section, mark, times_first=layout == "taillard")
        else:
            operations = _read_pairs(section, mark)
        instance = build_numbered(section.name or "", operations, section.machine_count)
        if not in_blocks and layout != "ragged" and not _is_end_marked(section.rows[0]):
            _check_lengths(instance, section, text, warn)
        instances.append(instance)
    return instances


def _has_semicolons(text: str) -> bool:
    last_line = text[-4096:].rstrip().rpartition("\n")[2]
    return ";" in last_line and not any(character.isalpha() for character in last_line)


def _recognise(section: Section, mark: str) -> str:
    jobs, machines = section.job_count, section.machine_count
    if 0 in section.headings and section.rows and len(section.rows[0].cells) != 2 * machines:
        return "taillard" if section.headings[0] == "times" else "machines-first"
    if not section.has_two_blocks():
        is_cut = len(section.rows) > jobs and all(
            len(row.cells) == machines for row in section.rows[:jobs]
        )
        return "taillard" if is_cut else "standard"
    rows = [_numbers(row, mark) for row in section.rows]
    fits = {
        "taillard": all(0 <= value <= machines for row in rows[jobs:] for value in row),
        "machines-first": _visit_all(rows[:jobs], machines),
        "standard": _visit_all(
            ((a + b)[::2] for a, b in zip(rows[::2], rows[1::2], strict=True)), machines
        ),
    }
    readings = [layout for layout, fit in fits.items() if fit]
    if len(readings) > 1:
        meanings = {
            "taillard": "a block of times, then one of machines",
            "machines-first": "a block of machines, then one of times",
            "standard": "machine and duration pairs, two lines for each job",
        }
        choices = " or ".join(f"{layout} ({meanings[layout]})" for layout in readings)
        raise InputError(
            f"the file has more than one valid reading; set format to {choices}",
            line=section.header.line,
        )
    return readings[0] if readings else "taillard"


def _visit_all(routes: Iterable[Sequence[Number]], machine_count: int) -> bool:
    """Tell whether each route visits every machine once."""
    return all(
        len(route) == len(set(route)) == machine_count
        and (min(route), max(route)) in ((0, machine_count - 1), (1, machine_count))
        for route in routes
    )


def _numbers(row: Row, mark: str) -> list[Number]:
    try:
        return list(map(_shared_int, row.cells))
    except ValueError:
        return [read_number(cell, mark, "value", row.line) for cell in row.cells]


def _check_row_count(section: Section, rows: list[Row], things: str) -> None:
    header, jobs = section.header, section.job_count
    promise = f"line {header.line} announces {jobs} jobs"
    if len(rows) > jobs:
        raise InputError(f"{promise}, but there are {len(rows)} {things}", line=rows[jobs].line)
    if len(rows) < jobs:
        raise InputError(
            f"{promise}, but the {things} end here after {len(rows)}; is the file truncated?",
            line=(rows or section.rows or [header])[-1].line,
        )


def _read_blocks(section: Section, mark: str, times_first: bool) -> Operations:
    jobs, machine_count = section.job_count, section.machine_count
    for row in section.rows:
        if len(row.cells) != machine_count:
            raise InputError(
                f"expected {machine_count} numbers, one per machine, but found {len(row.cells)}",
                line=row.line,
            )
    middle = max(section.headings, default=0) or jobs
    blocks = [section.rows[:middle], section.rows[middle:]]
    titles = ["times", "machines"] if times_first else ["machines", "times"]
    values, lines = {}, {}
    for title, rows in zip(titles, blocks, strict=True):
        _check_row_count(section, rows, f"rows of {title}")
        values[title] = [value for row in rows for value in _numbers(row, mark)]
        lines[title] = [row.line for row in rows for _ in row.cells]
    return Operations(
        [machine_count] * jobs,
        values["machines"],
        lines["machines"],
        values["times"],
        lines["times"],
    )


def _is_end_marked(row: Row) -> bool:
    return row.cells[-2:] == ["-1", "-1"]


def _read_pairs(section: Section, mark: str) -> Operations:
    rows = _unwrapped(section, mark) or section.rows
    end_marked = bool(rows) and _is_end_marked(rows[0])
    lengths: list[int] = []
    values: list[Number] = []
    lines: list[int] = []
    for row in rows:
        numbers = _numbers(row, mark)
        if end_marked and not _is_end_marked(row):
            raise InputError("this job does not end in -1 -1; is it truncated?", line=row.line)
        while numbers[-2:] == [-1, -1]:
            del numbers[-2:]
        if len(numbers) % 2 or not numbers:
            raise InputError(
                f"expected pairs of machine and duration, but found {len(numbers)} numbers",
                line=row.line,
            )
        lengths.append(len(numbers) // 2)
        values += numbers
        lines += [row.line] * lengths[-1]
    _check_row_count(section, rows, "rows")
    return Operations(lengths, values[::2], lines, values[1::2], lines)


def _unwrapped(section: Section, mark: str) -> list[Row] | None:
    """Join wrapped lines into one row for each job, if every job then visits every machine."""
    width = 2 * section.machine_count
    if len(section.rows) == section.job_count or (
        sum(len(row.cells) for row in section.rows) != width * section.job_count
    ):
        return None
    cells = [cell for row in section.rows for cell in row.cells]
    lines = [row.line for row in section.rows for _ in row.cells]
    rows = [Row(lines[a], cells[a:b]) for a, b in pairwise(range(0, len(cells) + 1, width))]
    routes = (_numbers(row, mark)[::2] for row in rows)
    return rows if _visit_all(routes, section.machine_count) else None


def _routes(instance: Instance) -> list[list[int]]:
    machines = instance.machines.tolist()
    return [machines[first:end] for first, end in pairwise(instance.job_offsets.tolist())]


def _check_lengths(
    instance: Instance, section: Section, text: str, warn: Callable[[str], None]
) -> None:
    """Catch a file that lost or gained a pair, which would pass for jobs of unequal length."""
    count = instance.machine_count
    lengths = instance.job_offsets[1:] - instance.job_offsets[:-1]
    odd_jobs = (lengths != count).nonzero()[0].tolist()
    if len(section.header.cells) > 2 and not _visit_all(_routes(instance), count):
        raise InputError(
            "expected a header of two numbers, jobs and machines. A flexible job shop cannot be "
            "read; if the rows are pairs of machine and duration, set format to ragged",
            line=section.header.line,
        )
    if len(odd_jobs) != 1:
        return
    (job,) = odd_jobs
    others = [route for index, route in enumerate(_routes(instance)) if index != job]
    if not _visit_all(others, count):
        return
    line = section.rows[job].line
    doubt = (
        f"this job has {lengths[job]} operations and every other has {count}, so the line may "
        "be truncated or mistyped; if it is meant, set format to ragged"
    )
    if len(others) >= _ENOUGH_FULL_JOBS:
        raise InputError(doubt, line=line)
    if line > text.count("\n"):
        warn(f"line {line}: {doubt}")
