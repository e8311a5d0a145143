"""The classic instances that come with the package, and their best known makespan bounds."""

import csv
import re
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import NamedTuple

from jssp_mpi.formats.detect import read_instances
from jssp_mpi.problem.instance import Instance

# A wheel holds the folder inside the package, and a checkout beside it.
_PACKAGE = Path(__file__).resolve().parents[1]
FOLDER = (
    _PACKAGE / "instances" if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent / "instances"
)

AUTHORS = {
    "ft": "Fisher and Thompson 1963",
    "la": "Lawrence 1984",
    "abz": "Adams, Balas and Zawack 1988",
    "orb": "Applegate and Cook 1991",
    "swv": "Storer, Wu and Vaccari 1992",
    "yn": "Yamada and Nakano 1992",
    "ta": "Taillard 1993",
    "dmu": "Demirkol, Mehta and Uzsoy 1998",
}


class Entry(NamedTuple):
    name: str
    jobs: int
    machines: int
    lower_bound: int
    upper_bound: int

    @property
    def source(self) -> str:
        return AUTHORS[self.name.rstrip("0123456789")]


@cache
def entries() -> dict[str, Entry]:
    _, *rows = csv.reader((FOLDER / "bounds.csv").read_text(encoding="utf-8").splitlines())
    return {name: Entry(name, *map(int, numbers)) for name, *numbers in rows}


def canonical_name(spelling: str) -> str | None:
    """The built-in name for any letter case and zero padding, and for Muth and Thompson's `mt`."""
    found = re.fullmatch(r"([a-z]+)0*([0-9]{1,2})", spelling.lower())
    if not found:
        return None
    family, number = found[1], int(found[2])
    if family == "mt":
        # Hernández Ramírez (2021) names the 20 x 5 instance by its machines.
        family, number = "ft", 20 if number == 5 else number
    names = (f"{family}{number:02}", f"{family}{number}")
    return next((name for name in names if name in entries()), None)


def matching_names(pattern: str) -> list[str]:
    """The names that a name or a pattern such as `la0*` stands for."""
    if name := canonical_name(pattern):
        return [name]
    pattern = re.sub("^mt", "ft", pattern.lower())
    return [name for name in entries() if fnmatchcase(name, pattern)]


@cache
def built_in(name: str) -> Instance:
    (instance,) = read_instances(FOLDER / f"{name}.txt", "standard")
    # Every caller gets this same object.
    for array in (instance.job_offsets, instance.machines, instance.durations):
        array.flags.writeable = False
    return instance


def bounds_of(instance: Instance) -> tuple[int, int] | None:
    entry = entry_of(instance)
    return (entry.lower_bound, entry.upper_bound) if entry else None


def entry_of(instance: Instance) -> Entry | None:
    """A classic instance is known by its content, under any name."""
    size = (instance.job_count, instance.machine_count)
    same_size = [entry for entry in entries().values() if (entry.jobs, entry.machines) == size]
    for entry in sorted(same_size, key=lambda entry: entry.name != instance.name):
        if built_in(entry.name).digest == instance.digest:
            return entry
    return None
