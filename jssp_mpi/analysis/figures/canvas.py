"""Makes and saves figures, without a display and without pyplot's global state."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jssp_mpi.analysis.collection import FilePath
from jssp_mpi.analysis.figures.style import FONT_SIZE, house_style, text_width
from jssp_mpi.errors import InputError

# Without dates, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None, "Creator": None, "Type": None, "Format": None},
    "png": {},
}
_LEGEND_KEY = 0.62
_LEGEND_ROW = 0.19


def canvas(
    width: float,
    height: float,
    title: str,
    *,
    panels: int = 1,
    left: float = 0.85,
    legend: Sequence[tuple[Artist, str]] = (),
) -> tuple[Figure, list[Axes]]:
    """Return a figure with a title, a row of axes of this size in inches, and a legend below.

    Margins and label positions are computed here, because matplotlib's own layout would measure
    every tick again, which is slow.
    """
    entry = max((text_width(label) for _, label in legend), default=0.0) + _LEGEND_KEY
    total_width = max(panels * (left + width), text_width(title, FONT_SIZE + 1), entry) + 0.35
    rows = -(-len(legend) // max(1, int(total_width / entry)))
    bottom = 0.55 + rows * _LEGEND_ROW + (0.1 if rows else 0.0)
    total_height = bottom + height + 0.42
    figure = Figure(figsize=(total_width, total_height))
    figure.text(0.5, 1 - 0.12 / total_height, title, ha="center", va="top", size=FONT_SIZE + 1)
    if legend:
        handles, labels = zip(*legend, strict=True)
        columns = -(-len(legend) // rows)
        figure.legend(
            handles, labels, loc="lower center", ncols=columns, frameon=False, columnspacing=1.5
        )
    step = (total_width - 0.35) / panels
    for panel in range(panels):
        corner = (panel * step + left) / total_width, bottom / total_height
        ax = figure.add_axes((*corner, (step - left) / total_width, height / total_height))
        ax.set_title("", y=1)
        ax.xaxis.set_label_coords(0.5, -0.27 / height)
        ax.yaxis.set_label_coords((min(0.34, left / 2) - left) / (step - left), 0.5)
    return figure, figure.axes


def check_figure_path(path: FilePath) -> str:
    """Check that a figure can be saved under this name.

    Parameters
    ----------
    path : str or path
        The file. Its name must end in `.pdf`, `.svg` or `.png`.

    Returns
    -------
    str
        The format that the name asks for: `pdf`, `svg` or `png`.

    Raises
    ------
    InputError
        If the name has another ending.
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError("a figure's file name must end in .pdf, .svg or .png", path)
    return kind


def save_figure(figure: Figure, path: FilePath) -> None:
    """Save a figure as PDF, SVG or PNG, and create its folder if that is missing.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure.
    path : str or path
        The file. Its name must end in `.pdf`, `.svg` or `.png`.

    Raises
    ------
    InputError
        If the name has another ending, or if the file cannot be written.
    """
    kind = check_figure_path(path)
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with open(path, "wb") as stream:
            write_figure(figure, stream, kind)
    except OSError as error:
        raise InputError(f"cannot write the figure: {error.strerror}", path) from None


def write_figure(figure: Figure, stream: IO[bytes], kind: str) -> None:
    with house_style():
        figure.savefig(stream, format=kind, dpi=160, metadata=_METADATA[kind])
