"""Reads an xlsx workbook. Each visible sheet with a planner's table is an instance."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple
from xml.etree import ElementTree

from jssp_mpi.errors import InputError
from jssp_mpi.formats.decimals import find_decimal_mark
from jssp_mpi.formats.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, check_limit
from jssp_mpi.formats.sections import Row
from jssp_mpi.formats.setting import Format
from jssp_mpi.formats.tables.columns import (
    HEADER_SEARCH_ROWS,
    Header,
    explain_missing_header,
    read_header,
)
from jssp_mpi.formats.tables.planner import PlannerTable, Warn, read_table
from jssp_mpi.formats.text import quoted
from jssp_mpi.problem.instance import Instance

Grid = list[list[Any]]

_CHUNK = 2**20
# A sheet within A1:Z299999 is under MAX_SHEET_CELLS, and needs no measuring.
_FAR_CELL = re.compile(rb' r="[A-Z](?:[A-Z]|[3-9][0-9]{5}|[0-9]{7})')
_FILLED_CELL = re.compile(rb' r="([A-Z]+)([0-9]+)"[^<>/]*>\s*<(?!/)')
# The library gives an empty cell for an error such as #N/A, and for a formula never calculated.
_ERROR_CELL = re.compile(rb' r="([A-Z]+)([0-9]+)"[^<>]* t="e"')
_BARE_FORMULA = re.compile(
    rb' r="([A-Z]+)([0-9]+)"(?![^<>]*t="str")[^<>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


class _Fault(NamedTuple):
    cause: str


def read_workbook(
    data: bytes, chosen: Format, warn: Warn, read_text: Callable[[str], list[Instance]]
) -> list[Instance]:
    """Read the tables. A lone sheet without one may be pasted text, and goes to `read_text`."""
    sheets = {name: grid for name, grid in _load_sheets(data).items() if grid}
    instances = []
    near_miss = None
    for name, grid in sheets.items():
        for line, cells in enumerate(grid[:HEADER_SEARCH_ROWS], 1):
            header = read_header([_text(cell).strip() for cell in cells], line)
            if header.missing:
                near_miss = near_miss or header.near_miss()
                continue
            try:
                mark = chosen.decimal_mark or _decimal_mark(grid, header)
                instance = read_table(
                    PlannerTable(header, _rows(grid, header, mark), mark), mark, warn
                )
            except InputError as error:
                raise InputError(f"{error.cause} (sheet {quoted(name)})", line=error.line) from None
            instances.append(replace(instance, name=name))
            break
    if instances:
        return instances
    if near_miss or len(sheets) != 1:
        raise near_miss or explain_missing_header()
    (grid,) = sheets.values()
    mark = chosen.decimal_mark or ","
    rows = (";".join(_text(cell, mark) for cell in cells).strip(";") for cells in grid)
    return read_text("\n".join(rows) + "\n")


def _decimal_mark(grid: Grid, header: Header) -> str:
    """Return the decimal mark of the numbers that were typed as text."""
    columns = [header.places[role] for role in ("duration", "due date") if role in header.places]
    typed = (
        (cells[column].strip(), line)
        for line, cells in enumerate(grid[header.line :], header.line + 1)
        for column in columns
        if isinstance(cells[column], str)
    )
    return find_decimal_mark(typed, ".")


def _rows(grid: Grid, header: Header, mark: str) -> Iterator[Row]:
    marks = ["."] * len(header.titles)
    for role in header.places.keys() - {"job", "machine"}:
        marks[header.places[role]] = mark
    for line, cells in enumerate(grid[header.line :], header.line + 1):
        if _Fault in map(type, cells):
            for role, column in header.places.items():
                if isinstance(cells[column], _Fault):
                    raise InputError(f"the {role} is {cells[column].cause}", line=line)
        yield Row(line, list(map(_text, cells, marks)))


@lru_cache(maxsize=2**14, typed=True)
def _text(cell: Any, mark: str = ".") -> str:
    # Spreadsheets keep 15 digits: 0.1 + 0.2 is 0.3 there, whatever the stored bits.
    return f"{cell:.15g}".replace(".", mark) if isinstance(cell, float) else str(cell)


def _load_sheets(data: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            check_limit(size, MAX_WORKBOOK_BYTES, "bytes in the unpacked workbook")
            faults = {name: _inspect(archive.read(part)) for name, part in _sheet_parts(archive)}
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {name: _grid(workbook.get_sheet_by_name(name), faults[name]) for name in faults}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust code is no Exception.
        raise InputError(
            f"not an xlsx workbook, or a damaged one ({error}); save it as xlsx or CSV"
        ) from None


def _sheet_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Yield each visible worksheet's name, and its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.attrib["Id"]: link.attrib["Target"]
        for link in links
        if link.attrib["Type"].endswith("/worksheet")
    }
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link_id = next(value for key, value in sheet.items() if key.endswith("}id"))
        if sheet.get("state", "visible") == "visible" and link_id in targets:
            yield sheet.attrib["name"], posixpath.join("/xl", targets[link_id]).lstrip("/")


def _inspect(xml: bytes) -> dict[tuple[int, int], _Fault]:
    """Find a sheet's faulty cells, and limit its extent, since the library allocates all of it."""
    width = last_row = 0
    for start in range(0, len(xml) if _FAR_CELL.search(xml) else 0, _CHUNK):
        cells = _FILLED_CELL.findall(xml, start, start + _CHUNK + 1000)
        width = max(width, *map(_column_number, set(map(itemgetter(0), cells))), 0)
        last_row = max(last_row, *map(int, set(map(itemgetter(1), cells))), 0)
    check_limit(width * last_row, MAX_SHEET_CELLS, "cells between A1 and the last filled one")
    patterns = (
        (b't="e"', _ERROR_CELL, _Fault("an error value, such as #N/A")),
        (b"<f", _BARE_FORMULA, _Fault("a formula with no value; save the file from a spreadsheet")),
    )
    return {
        (int(row) - 1, _column_number(column) - 1): fault
        for sign, pattern, fault in patterns
        if sign in xml
        for column, row in pattern.findall(xml)
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def _grid(sheet: Any, faults: dict[tuple[int, int], _Fault]) -> Grid:
    grid: Grid = sheet.to_python(skip_empty_area=False)
    for (row, column), fault in faults.items():
        if row < len(grid):
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = fault
    # A cell merged downwards, such as a job's name, belongs to each of its rows.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in grid[top + 1 : bottom + 1]:
            if left < min(len(cells), len(grid[top])):
                cells[left] = grid[top][left]
    return grid
