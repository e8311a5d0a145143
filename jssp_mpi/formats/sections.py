"""Splits a text of numbers and prose into sections, one for each instance."""

import csv
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jssp_mpi.errors import InputError
from jssp_mpi.formats.decimals import is_number, parse_number
from jssp_mpi.formats.limits import MAX_MACHINES, MAX_OPERATIONS, check_limit
from jssp_mpi.formats.text import quoted

_COMMENT = re.compile(r"#|//|^\W*%")
_DIGITS_AND_BLANKS = re.compile(r"[0-9 \t]+(-1[ \t]+-1)?")
_NAME = re.compile(r"\W*instance\b[\s:]+([\w.-]+)[\s,;\"]*", re.IGNORECASE)
_HEADING = re.compile(
    r"\W*(?:(machines?)|(?:processing\s)?times?|durations?)\W*", flags=re.IGNORECASE
)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Section:
    """The rows of one instance.

    `headings` maps the index of a row to the heading above it, which is `times` or `machines`.
    """

    name: str | None
    header: Row
    job_count: int
    machine_count: int
    rows: list[Row] = field(default_factory=list)
    headings: dict[int, str] = field(default_factory=dict)

    def has_two_blocks(self) -> bool:
        return len(self.rows) == 2 * self.job_count and all(
            len(row.cells) == self.machine_count for row in self.rows
        )


def split_sections(text: str) -> Iterator[Section]:
    """Yield each header of two or more numbers, with the rows below it down to the next prose."""
    _check_size(text)
    section = name = None
    for line, whole in enumerate(text.split("\n"), 1):
        may_have_comment = any(sign in whole for sign in "#/%")
        content = (_COMMENT.split(whole, maxsplit=1)[0] if may_have_comment else whole).strip()
        cells, words = _cells(content, line)
        if cells and not words:
            row = Row(line, cells)
            if section and len(cells) != section.machine_count and section.has_two_blocks():
                yield section
                section = None
            if section:
                section.rows.append(row)
            elif len(cells) > 1:
                section, name = _open_section(name, row), None
        elif section and (heading := _HEADING.fullmatch(content)):
            section.headings[len(section.rows)] = "machines" if heading[1] else "times"
        elif section and (2 * len(words) < len(cells) or _is_cut_pair(section, cells, words)):
            cause = f"{quoted(words[0])} is not a number" if words[0] else "a cell is empty"
            raise InputError(cause, line=line)
        else:
            named = _NAME.fullmatch(whole)
            name = named[1] if named else name
            if section and section.rows and (words or (named and _has_all_rows(section))):
                yield section
                section = None
    if section:
        yield section


def _has_all_rows(section: Section) -> bool:
    return len(section.rows) >= section.job_count


def _is_cut_pair(section: Section, cells: list[str], words: list[str]) -> bool:
    return len(words) < len(cells) and cells[0] not in words and not _has_all_rows(section)


def _check_size(text: str) -> None:
    """Refuse a text with too many numbers, counting them without making an object of each."""
    if len(text) > 4 * MAX_OPERATIONS:
        characters = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
        in_number = characters - np.uint8(ord(".")) <= ord("9") - ord(".")
        numbers = np.count_nonzero(in_number[1:] > in_number[:-1])
        end_marks = text.count("-1") if "-" in text else 0
        check_limit((int(numbers) - end_marks) // 2 - 1, MAX_OPERATIONS, "operations")


def _cells(content: str, line: int) -> tuple[list[str], list[str]]:
    """Return a line's cells, and those among them that are not numbers."""
    if _DIGITS_AND_BLANKS.fullmatch(content):
        # A large file repeats few numbers, so sharing their strings saves most of the memory.
        return list(map(sys.intern, content.split())), []
    content = content.strip(",; \t")
    if ";" in content:
        cells = _split_at(";", content, line)
    elif re.search(r"[^,\s]\s+[^,\s]", content):
        cells = [cell.strip('",') for cell in content.split() if cell.strip('",')]
    else:
        cells = _split_at(",", content, line)
    if not any(cells):
        return [], []
    return cells, [cell for cell in cells if not (cell.isdigit() or is_number(cell))]


def _split_at(delimiter: str, content: str, line: int) -> list[str]:
    try:
        cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"cannot split this line: {error}", line=line) from None
    while cells and not cells[-1].strip():
        cells.pop()
    # A spreadsheet that did not split the line saves all of it as one cell.
    return [part for cell in cells for part in cell.split() or [""]]


def _open_section(name: str | None, header: Row) -> Section:
    jobs, machines = (parse_number(cell) for cell in header.cells[:2])
    if not (isinstance(jobs, int) and isinstance(machines, int) and jobs > 0 and machines > 0):
        raise InputError(
            "expected the numbers of jobs and of machines, each 1 or more, but found "
            + quoted(" ".join(header.cells)),
            line=header.line,
        )
    check_limit(jobs, MAX_OPERATIONS, "jobs", header.line)
    check_limit(machines, MAX_MACHINES, "machines", header.line)
    return Section(name, header, jobs, machines)
