"""The pieces of text that a study's progress, its summary and `status` share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from jssp_mpi.storage.record import RunKey


class Column(NamedTuple):
    """Text is aligned to the left, and numbers to the right."""

    heading: str
    cells: list[str]
    is_text: bool = False


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def below_best_known(key: RunKey, makespan: float, best_known: float) -> str:
    return (
        f"{key.instance}, {key.label}, seed {key.seed}: makespan {makespan:.15g} "
        f"beats the best known, {best_known:.15g}."
    )


def mixed_revisions(revisions: Mapping[str, Mapping[str, int]]) -> Iterator[str]:
    """Yield a line for each label whose runs, counted by revision, are of more than one."""
    for label, counts in revisions.items():
        if len(counts) > 1:
            mix = ", ".join(f"{runs:,} of revision {revision}" for revision, runs in counts.items())
            yield f"The runs of {label} were made by different code: {mix}."


def table(columns: Sequence[Column]) -> Iterator[str]:
    """Yield plain lines that no terminal's width cuts or folds. Empty columns are left out."""
    padded = []
    for heading, cells, is_text in columns:
        if any(cells):
            width = max(map(cell_len, (heading, *cells)))
            gaps = [(cell, " " * (width - cell_len(cell))) for cell in (heading, *cells)]
            padded.append([cell + gap if is_text else gap + cell for cell, gap in gaps])
    for row in zip(*padded, strict=True):
        yield "  ".join(row).rstrip()
