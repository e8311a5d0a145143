"""JSPLib's JSON: `jobs`, `machines`, and `data` with one object for each operation."""

import json
import re
from collections import defaultdict
from typing import Any

from jssp_mpi.errors import InputError, did_you_mean
from jssp_mpi.formats.decimals import Number, read_number
from jssp_mpi.formats.layouts.numbered import Operations, build_numbered
from jssp_mpi.formats.limits import MAX_MACHINES, MAX_OPERATIONS, check_limit
from jssp_mpi.formats.text import line_at, quoted
from jssp_mpi.problem.instance import Instance

_UP_TO_OBJECT_END = re.compile(r'(?:[^"}]++|"(?:[^"\\]++|\\.)*+")*+}')


class _Object(dict[str, Any]):
    line = 1

    def number(self, key: str) -> Number:
        if key not in self:
            raise InputError(f"{key!r} is missing{did_you_mean(key, self)}", line=self.line)
        return read_number(str(self[key]), ".", key, self.line)

    def whole_number(self, key: str) -> int:
        value = self.number(key)
        if not isinstance(value, int) or value < 0:
            raise InputError(f"{key!r} must be a whole number, 0 or more", line=self.line)
        return value


def read_jsplib(text: str) -> list[Instance]:
    """Read a document that holds one instance or a list of them."""
    check_limit(text.count("{") - 1, MAX_OPERATIONS, "operations")
    check_limit(text.count("[") + text.count(","), 8 * MAX_OPERATIONS, "JSON values")
    document = _parse(text)
    return [_read_one(item) for item in (document if isinstance(document, list) else [document])]


def _parse(text: str) -> Any:
    # The parser finishes objects in the order of their closing braces, which gives their lines.
    ends = (found.end() for found in _UP_TO_OBJECT_END.finditer(text))
    position, line = 0, 1

    def make_object(pairs: list[tuple[str, Any]]) -> _Object:
        nonlocal position, line
        end = next(ends)
        position, line = end, line + text.count("\n", position, end)
        made = _Object(pairs)
        made.line = line
        if len(made) < len(pairs):
            raise InputError("this object has a key twice", line=line)
        return made

    try:
        return json.loads(text, object_pairs_hook=make_object, parse_float=str, parse_int=str)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", line=error.lineno) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply", line=line_at(text, position)) from None


def _read_one(document: Any) -> Instance:
    if not (isinstance(document, _Object) and isinstance(document.get("data"), list)):
        raise InputError("expected JSPLib's JSON: an object with jobs, machines and a list, data")
    job_count, machine_count = document.whole_number("jobs"), document.whole_number("machines")
    check_limit(job_count, MAX_OPERATIONS, "jobs")
    check_limit(machine_count, MAX_MACHINES, "machines")
    jobs: defaultdict[int, dict[int, _Object]] = defaultdict(dict)
    for item in document["data"]:
        if not isinstance(item, _Object):
            raise InputError(f"data must hold objects, not {quoted(item)}")
        job, step = item.whole_number("job"), item.whole_number("operation")
        if jobs[job].setdefault(step, item) is not item:
            raise InputError(
                f"operation {step} of job {job} is listed twice; a flexible job shop, with a "
                "choice of machines, cannot be read",
                line=item.line,
            )
    if len(jobs) != job_count or not jobs:
        raise InputError(f"'jobs' is {job_count}, but data holds {len(jobs)}", line=document.line)
    routes = [_route(job, jobs[job]) for job in sorted(jobs)]
    items = [item for route in routes for item in route]
    lines = [item.line for item in items]
    operations = Operations(
        [len(route) for route in routes],
        [item.number("machine") for item in items],
        lines,
        [item.number("duration") for item in items],
        lines,
    )
    return build_numbered(str(document.get("instance", "")), operations, machine_count)


def _route(job: int, steps: dict[int, _Object]) -> list[_Object]:
    order = sorted(steps)
    for expected, step in enumerate(order, order[0]):
        if step != expected:
            raise InputError(f"job {job} lacks operation {expected}", line=steps[step].line)
    return [steps[step] for step in order]
