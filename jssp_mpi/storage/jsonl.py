"""A run as a line of JSON, for `solve --json` and `export`."""

import json
from collections.abc import Iterable

from jssp_mpi.problem.objectives import Objectives
from jssp_mpi.problem.schedule import Schedule
from jssp_mpi.storage.record import RunKey


def json_line(
    key: RunKey,
    objectives: Objectives,
    schedules: Iterable[Schedule],
    *,
    evaluations: int,
    cpu_seconds: float,
    revision: str,
    best_known: float | None,
    beats_best_known: bool,
) -> str:
    """Return the line without a line end. Times are in the instance file's unit."""
    return json.dumps(
        {
            "instance": key.instance,
            "algorithm": key.label,
            "seed": key.seed,
            "evaluations": evaluations,
            "cpu_seconds": cpu_seconds,
            "objectives": objectives,
            "solutions": [
                {"values": schedule.values(objectives), "starts": schedule.starts}
                for schedule in schedules
            ],
            "revision": revision,
            "best_known": best_known,
            "beats_best_known": beats_best_known,
        }
    )
