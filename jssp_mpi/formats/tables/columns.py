"""Finds the header of a planner's table, and what each of its columns holds."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from jssp_mpi.errors import InputError
from jssp_mpi.formats.text import quoted

HEADER_SEARCH_ROWS = 200
REQUIRED = ("job", "machine", "duration")
# Each role takes the first of its names that the header has. A column called "operation" gives the
# steps only if it holds numbers.
_NAMES = {
    "job": ("job", "workorder", "order", "trabajo"),
    "machine": ("machine", "resource", "workcenter", "workcentre", "workstation", "maquina"),
    "duration": (
        "duration",
        "processingtime",
        "proctime",
        "dur",
        "time",
        "duracion",
        "minutes",
        "hours",
    ),
    "step": ("step", "sequence", "seq", "paso"),
    "operation": ("operation", "op", "position", "task", "order", "operacion"),
    "due date": ("duedate", "due", "duetime", "deadline", "fechadeentrega"),
}
_SUFFIXES = ("", "s", "id", "name", "no", "nr", "number", "index", "code")
_UNITS = {
    spelling: spellings[0]
    for spellings in (
        ("seconds", "second", "secs", "sec", "s"),
        ("minutes", "minute", "mins", "min"),
        ("hours", "hour", "hrs", "hr", "h"),
        ("days", "day", "d"),
        ("weeks", "week"),
    )
    for spelling in spellings
}


@dataclass(frozen=True)
class Header:
    """A table's header row. `places` maps each role, such as `job`, to its column's index."""

    line: int
    titles: Sequence[str]
    places: dict[str, int]

    @property
    def missing(self) -> list[str]:
        return [role for role in REQUIRED if role not in self.places]

    def unused_titles(self) -> list[str]:
        used = self.places.values()
        return [title for place, title in enumerate(self.titles) if title and place not in used]

    def check(self) -> None:
        """Refuse a header whose columns could be taken for something that they are not."""
        keys = [_key_and_unit(title) for title in self.titles]
        for place in self.places.values():
            if [key for key, _ in keys].count(keys[place][0]) > 1:
                self._refuse(f"two columns are called {quoted(self.titles[place])}; rename one")
        if "due date" in self.places:
            units = [keys[self.places[role]][1] for role in ("duration", "due date")]
            if all(units) and units[0] != units[1]:
                self._refuse(f"durations are in {units[0]} but due dates in {units[1]}; use one")
        for role in ("step", "due date"):
            if role not in self.places and (title := self._resembling(role, 0.85)):
                self._refuse(f"unknown column {quoted(title)} (did you mean {role!r}?)")

    def near_miss(self) -> InputError | None:
        """Say what is wrong with a row that has all but one of the required columns."""
        if len(self.missing) != 1:
            return None
        (role,) = self.missing
        title = self._resembling(role, 0.6)
        hint = f" (did you mean {role!r} for {quoted(title)}?)" if title else ""
        return InputError(f"the header has no {role!r} column{hint}", line=self.line)

    def _resembling(self, role: str, cutoff: float) -> str | None:
        titles = {_key_and_unit(title)[0]: title for title in self.unused_titles()}
        close = get_close_matches(_NAMES[role][0], titles, n=1, cutoff=cutoff)
        return titles[close[0]] if close else None

    def _refuse(self, cause: str) -> None:
        raise InputError(cause, line=self.line)


def read_header(cells: Sequence[str], line: int) -> Header:
    keys = {_key_and_unit(cell)[0]: place for place, cell in enumerate(cells)}
    places = {}
    for role, names in _NAMES.items():
        spellings = (name + suffix for name in names for suffix in _SUFFIXES)
        if spelling := next((spelling for spelling in spellings if spelling in keys), None):
            places[role] = keys.pop(spelling)
    if "step" in places:
        places.pop("operation", None)
    return Header(line, cells, places)


def explain_missing_header() -> InputError:
    return InputError(
        "found no instance: expected a header with the columns job, machine and duration, or a "
        "line with the numbers of jobs and machines"
    )


def _key_and_unit(title: str) -> tuple[str, str | None]:
    """Split a title such as `Due_Date (min)` into `duedate` and `minutes`."""
    plain = unicodedata.normalize("NFKD", title[:100]).encode("ascii", "ignore").decode().lower()
    words = re.findall("[a-z0-9]+", plain)
    unit = _UNITS.get(words[-1]) if words else None
    bare = re.sub(r"[(\[].*", "", plain)
    if bare != plain:
        words = re.findall("[a-z0-9]+", bare)
    elif unit and len(words) > 1:
        words = words[:-2] if words[-2] == "in" else words[:-1]
    return "".join(words), unit
