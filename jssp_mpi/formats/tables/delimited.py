"""Reads a planner's table from text that is split at commas, semicolons, tabs, bars or blanks."""

import csv
import re
from collections.abc import Iterator

from jssp_mpi.errors import InputError
from jssp_mpi.formats.decimals import is_number
from jssp_mpi.formats.limits import MAX_OPERATIONS, check_limit
from jssp_mpi.formats.sections import Row
from jssp_mpi.formats.tables.columns import HEADER_SEARCH_ROWS, Header, read_header
from jssp_mpi.formats.tables.planner import PlannerTable

# Each delimiter, with the decimal mark that usually goes with it.
_DELIMITERS = {",": ".", ";": ",", "\t": ".", "|": ".", " ": "."}
_MAX_HEADER_LENGTH = 20_000
# A spreadsheet quotes whole lines when it saves a file that it opened with another delimiter.
_LINE_IN_QUOTES = re.compile(r'^"((?:[^"\n]|"")++)"$', re.MULTILINE)


def find_delimited_table(text: str) -> tuple[PlannerTable | None, InputError | None]:
    """Return the table, or else an error about a row that is nearly a header, if there is one."""
    if _LINE_IN_QUOTES.match(text):
        text = _LINE_IN_QUOTES.sub(lambda line: line[1].replace('""', '"'), text)
    near_miss = commented = None
    for line, content in enumerate(text[:1_000_000].split("\n")[:HEADER_SEARCH_ROWS], 1):
        if len(content) > _MAX_HEADER_LENGTH or not re.search("[A-Za-z]{3}", content):
            continue
        is_comment = content.lstrip().startswith(("#", "//"))
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True))
            header = read_header([cell.strip() for cell in cells], line)
            # Prose about jobs and machines is no header: it has other words too.
            if (is_comment or delimiter == " ") and set(header.unused_titles()) - {"#"}:
                continue
            if header.missing:
                near_miss = near_miss or (None if is_comment else header.near_miss())
            elif is_comment and delimiter != " ":
                commented = commented or (header, delimiter)
            elif not is_comment:
                return _table(text, header, delimiter), None
    if commented and not re.search(r"^\s*\d+\s+\d+\s*$", text[:100_000], re.MULTILINE):
        return _table(text, *commented), None
    return None, near_miss


def _table(text: str, header: Header, delimiter: str) -> PlannerTable:
    start = 0
    for _ in range(header.line):
        start = text.find("\n", start) + 1 or len(text)
    body = text[start:]
    if body.count("\n") >= MAX_OPERATIONS:
        check_limit(re.sub("\n\n+", "\n", body).strip().count("\n") + 1, MAX_OPERATIONS, "rows")
    if '"' in body and delimiter != " ":
        body = re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', body)
    return PlannerTable(header, _rows(body, header, delimiter), _DELIMITERS[delimiter])


def _rows(body: str, header: Header, delimiter: str) -> Iterator[Row]:
    # A quote in a comment must not open a cell.
    lines = (
        "\n" if '"' in line and line.startswith("# ") else line + "\n" for line in body.split("\n")
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    width = max(place for place, title in enumerate(header.titles) if title) + 1
    line = header.line + 1
    short_rows = []
    try:
        for cells in reader:
            if 0 < len(cells) < width and is_number(cells[-1]):
                short_rows.append(line)
            if len(cells) > width and not cells[0].startswith(("#", "//")):
                _check_surplus(cells, len(header.titles), width, line)
            yield Row(line, cells)
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"a quotation mark is out of place ({error})", line=line) from None
    if short_rows == [line - 1] and line > header.line + 2 and not body.endswith("\n"):
        raise InputError(
            "the last row alone lacks cells and a line end; is the file truncated?", line=line - 1
        )


def _check_surplus(cells: list[str], columns: int, titled_columns: int, line: int) -> None:
    """Refuse a cell beyond the header, which is a sign of a delimiter inside a name or number."""
    untitled = cells[titled_columns].strip()
    if untitled.startswith("#"):
        return
    if untitled.isdigit() or any(cell.strip() for cell in cells[columns:]):
        raise InputError(
            f"this row has {len(cells)} cells but the header names {titled_columns}; put quotes "
            "around a name or number that holds the delimiter",
            line=line,
        )
