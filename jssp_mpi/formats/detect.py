"""Recognises an instance file by its content, and reads it."""

import gc
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from jssp_mpi.errors import InputError
from jssp_mpi.formats.layouts.classic import read_classic
from jssp_mpi.formats.layouts.jsplib import read_jsplib
from jssp_mpi.formats.limits import MAX_FILE_BYTES
from jssp_mpi.formats.setting import Format, parse_format
from jssp_mpi.formats.tables.columns import explain_missing_header
from jssp_mpi.formats.tables.delimited import find_delimited_table
from jssp_mpi.formats.tables.planner import Warn, read_table
from jssp_mpi.formats.tables.workbook import read_workbook
from jssp_mpi.formats.text import decode, errors_in, read_bytes
from jssp_mpi.problem.instance import Instance

_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*("|\}|$)')


def read_instances(path: Path, format: str | None = None) -> list[Instance]:
    """A lone instance takes the file's name; those of a collection their own, or a number."""
    chosen = parse_format(format)

    def warn(message: str) -> None:
        logging.getLogger("jssp_mpi").warning("%s: %s", path, message)

    with errors_in(path), _collector_paused():
        instances = _read(read_bytes(path, MAX_FILE_BYTES), chosen, warn)
        if not instances:
            raise InputError("the file holds no instance")
    if len(instances) == 1:
        return [replace(instances[0], name=path.stem)]
    named = len({instance.name for instance in instances} - {""}) == len(instances)
    return [
        instance if named else replace(instance, name=f"{path.stem}-{place}")
        for place, instance in enumerate(instances, 1)
    ]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many small objects and no cycles, so collecting only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _read(data: bytes, chosen: Format, warn: Warn) -> list[Instance]:
    if data.startswith(b"PK\x03\x04") or chosen.layout == "xlsx":
        as_text = chosen._replace(layout=None) if chosen.layout == "xlsx" else chosen
        return read_workbook(data, chosen, warn, lambda text: _read_text(text, as_text, warn))
    return _read_text(decode(data), chosen, warn)


def _read_text(text: str, chosen: Format, warn: Warn) -> list[Instance]:
    if not text or text.isspace():
        raise InputError("the file is empty")
    if chosen.layout == "json" or (chosen.layout is None and _JSON_START.match(text)):
        return read_jsplib(text)
    if chosen.layout not in (None, "csv"):
        return read_classic(text, chosen, warn)
    table, near_miss = find_delimited_table(text)
    if table:
        return [read_table(table, chosen.decimal_mark, warn)]
    try:
        instances = [] if chosen.layout else read_classic(text, chosen, warn)
    except InputError as error:
        raise near_miss or error from None
    if not instances:
        raise near_miss or explain_missing_header()
    return instances
