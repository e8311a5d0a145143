"""Searches folders for the instances that have certain digests."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from jssp_mpi.errors import InputError
from jssp_mpi.formats.archives import members_of
from jssp_mpi.formats.detect import read_members
from jssp_mpi.formats.text import natural_order, similar_file
from jssp_mpi.problem.instance import Instance


def find_by_digest(
    places: Sequence[Path], wanted: Mapping[str, str]
) -> Iterator[tuple[Instance, Path | str]]:
    """Yield each wanted instance that is in these files or folders once, with where it is.

    `wanted` maps digests to the names under which the instances are published. Files with those
    names are read first, and get a warning if they are something else, but only digests decide.
    """
    names, missing = set(wanted.values()), set(wanted)

    def is_likely(file: Path) -> bool:
        return file.name.partition(".")[0] in names

    for file in sorted(_files_in(places), key=lambda file: not is_likely(file)):
        if not missing:
            return
        doubt = "its routes or durations differ from those of the published instance"
        for found, place in _instances_or_errors(file):
            if isinstance(found, InputError):
                doubt = found.cause if found.line is None else f"line {found.line}: {found.cause}"
            elif found.digest in wanted:
                doubt = ""
                if found.digest in missing:
                    missing.remove(found.digest)
                    yield found, place
        if doubt and is_likely(file):
            logging.getLogger("jssp_mpi").warning("%s: %s", file, doubt)


def _files_in(places: Sequence[Path]) -> Iterator[Path]:
    for place in places:
        if not os.path.exists(place):
            raise InputError(f"no such file or folder{similar_file(place)}", place)
        if not place.is_dir():
            yield place
        for folder, subfolders, files in os.walk(place):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            paths = (Path(folder, name) for name in sorted(files, key=natural_order))
            yield from filter(os.path.isfile, paths)


def _instances_or_errors(file: Path) -> Iterator[tuple[Instance | InputError, Path | str]]:
    """Read the members of an archive one by one, so that a bad one hides no other."""
    try:
        members = members_of(file)
    except InputError as error:
        yield error, file
        return
    for member in members:
        try:
            with _without_warnings():
                instances = read_members([member], None)
        except InputError as error:
            yield error, member.place
        else:
            yield from ((instance, member.place) for instance in instances)


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Most files of a folder are not the wanted ones, so remarks about them would mislead."""
    logger = logging.getLogger("jssp_mpi")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
