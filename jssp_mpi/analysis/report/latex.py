"""Tables for LaTeX. They need the booktabs package and no other."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from jssp_mpi.analysis.report.table import Cell, Table

# What fits on a page of the article class, in lines and in characters of \small type.
_PAGE_LINES = 40
_PAGE_WIDTH = 70
_COLUMN_GAP = 2
_WIDEST_COLUMN = 44
_POINTS_PER_CHARACTER = 4.7

_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.replace('ambda', 'amda')}"): f"$\\{name}$"
    for case, names in (
        ("SMALL", "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi"),
        ("SMALL", "rho sigma tau upsilon phi chi psi omega"),
        ("CAPITAL", "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"),
    )
    for name in names.split()
}
_SYMBOLS = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    # A bracket or star that begins a row would belong to the command before it.
    **{char: f"{{{char}}}" for char in "[]*"},
    **{char: char for char in "ßæÆøØœŒłŁ¡¿°µ·\N{MULTIPLICATION SIGN}\N{EN DASH}\N{EM DASH}…"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "†": r"$\dagger$",
    **_GREEK,
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def escape(text: str) -> str:
    """Escape text for pdflatex. A character that it has no glyph for is shown by its code."""
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub(r"(?<=[-'])(?=[-'])", "{}", escaped)


def to_latex(table: Table) -> str:
    """Return the table as one float, or as several if it does not fit on a page."""
    widths = [
        max(
            [
                *map(len, heading.split() or [""]),
                *(len(row[column].text) + row[column].worse for row in table.rows),
            ]
        )
        for column, heading in enumerate(table.header)
    ]
    parts = [
        (rows, columns)
        for columns in _column_groups(widths, table.keys)
        for rows in _row_groups(table.rows, columns)
    ]
    floats = []
    for part, (rows, columns) in enumerate(parts, start=1):
        caption = escape(table.caption) + (f" ({part} of {len(parts)})" if len(parts) > 1 else "")
        floats.append(_float(table, caption, rows, {c: widths[c] for c in columns}))
    return "% Needs \\usepackage{booktabs}.\n" + "\n".join(floats)


def _character(char: str) -> str:
    if char in _SYMBOLS:
        return _SYMBOLS[char]
    if char.isspace():
        return " "
    if char.isascii() and char.isprintable():
        return char
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"


def _column_groups(widths: Sequence[int], keys: int) -> Iterator[list[int]]:
    group = [*range(keys)]
    for column in range(keys, len(widths)):
        used = sum(min(widths[c], _WIDEST_COLUMN) + _COLUMN_GAP for c in (*group, column))
        if used > _PAGE_WIDTH and len(group) > keys:
            yield group
            group = [*range(keys)]
        group.append(column)
    yield group


def _row_groups(
    rows: Sequence[Sequence[Cell]], columns: Sequence[int]
) -> Iterator[list[Sequence[Cell]]]:
    group: list[Sequence[Cell]] = []
    lines = 0
    for row in rows:
        height = 1 + max(len(row[column].text) for column in columns) // _WIDEST_COLUMN
        if group and lines + height > _PAGE_LINES:
            yield group
            group, lines = [], 0
        group.append(row)
        lines += height
    yield group


def _float(
    table: Table, caption: str, rows: Sequence[Sequence[Cell]], widths: dict[int, int]
) -> str:
    is_text = table.text_columns
    sides = {column: "l" if is_text[column] else "r" for column in widths}
    layout = "".join(sides.values())
    header = [_heading(table.header[c], width, sides[c]) for c, width in widths.items()]
    body = [[_cell(row[column]) for column in widths] for row in rows]
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small\setlength{\tabcolsep}{4pt}",
        f"\\caption{{{caption}}}\\smallskip",
        f"\\begin{{tabular}}{{{layout}}}",
        r"\toprule",
        " & ".join(header) + r" \\",
        r"\midrule",
        *(" & ".join(cells) + r" \\" for cells in body),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _heading(heading: str, width: int, side: str) -> str:
    lines = textwrap.wrap(heading, max(width, 1), break_long_words=False, break_on_hyphens=False)
    if len(lines) < 2:
        return escape(heading)
    stacked = r" \\ ".join(map(escape, lines))
    return f"\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\\end{{tabular}}"


def _cell(cell: Cell) -> str:
    shown = escape(cell.text)
    if not cell.is_text:
        shown = shown.replace("-", "$-$").replace("\N{EN DASH}", "--")
    if len(cell.text) > _WIDEST_COLUMN:
        points = round(_WIDEST_COLUMN * _POINTS_PER_CHARACTER)
        shown = f"\\parbox[t]{{{points}pt}}{{\\raggedright {shown}\\strut}}"
    if cell.best:
        shown = f"\\textbf{{{shown}}}"
    return shown + (r"\rlap{$^\dagger$}" if cell.worse else "")
