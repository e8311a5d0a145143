"""Errors that are the user's to fix, and so are shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Bad input, which the user can correct. A command prints it and exits with status 2.

    Parameters
    ----------
    cause : str
        What is wrong.
    file : str or path, optional
        The file that holds the bad input.
    line : int, optional
        The line of that file, counted from 1.

    Attributes
    ----------
    cause, file, line
        As given.
    """

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        place = f"{self.file}" if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.cause}"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a suggestion to append to a message, or nothing if no choice is close."""
    spellings = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), list(spellings), n=1)
    return f" (did you mean {spellings[close[0]]!r}?)" if close else ""
