"""The points that a reader can click on the page, with their compressed schedules."""

import base64
import gzip
import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import moocore
import numpy as np

from jssp_mpi.analysis.collection import Collection, StoredRun
from jssp_mpi.analysis.figures.gantt import MOST_BARS, dispatch_order, predecessors
from jssp_mpi.analysis.indicators import Points
from jssp_mpi.problem.instance import Instance
from jssp_mpi.problem.schedule import Schedule
from jssp_mpi.storage.record import RunKey

_MOST_POINTS = 300
# A first guess of the packed size, high enough that a second try is rare.
_BYTES_PER_OPERATION, _BYTES_PER_POINT = 1.2, 20


class Point(NamedTuple):
    run: StoredRun
    solution: int
    values: Points


def candidates(runs: Sequence[StoredRun]) -> list[Point]:
    """Return an algorithm's merged front, sorted. With one objective, return all of its runs."""
    if not runs:
        return []
    fronts = [run.front for run in runs]
    values = np.vstack(fronts)
    owners = [(run, row) for run, f in zip(runs, fronts, strict=True) for row in range(len(f))]
    kept = np.arange(len(values))
    if values.shape[1] > 1:
        kept = kept[moocore.is_nondominated(values)]
    order = kept[np.lexsort(values[kept].T[::-1])].tolist()
    return [Point(owners[i][0], owners[i][1], values[i]) for i in order]


def thinned(points: list[Point], limit: int) -> list[Point]:
    """Keep at most `limit` points: the best in each objective, then others at even distances."""
    if len(points) <= limit:
        return points
    ends = np.array([point.values for point in points]).argmin(axis=0).tolist()
    evenly = np.linspace(0, len(points) - 1, max(0, limit - len(ends) + 1)).round().astype(int)
    return [points[i] for i in sorted(list(dict.fromkeys([*ends, *evenly.tolist()]))[:limit])]


def has_schedules(instance: Instance) -> bool:
    """Return whether the instance is small enough for a browser to draw each of its operations."""
    return instance.operation_count <= MOST_BARS


def packed_points(
    collection: Collection, instance: Instance, points: dict[str, list[Point]], room: int
) -> tuple[str, int]:
    """Pack points and schedules into about `room` bytes. Also return how many points fit."""
    shop = shop_data(instance) if has_schedules(instance) else None
    operations = instance.operation_count if shop else 0
    total = int(room / (_BYTES_PER_OPERATION * operations + _BYTES_PER_POINT))
    limit = _fair_share([len(own) for own in points.values()], total)
    while True:
        series = [_series(collection, thinned(own, limit), bool(shop)) for own in points.values()]
        text = pack({"shop": shop, "series": series})
        if len(text) <= room or limit == 1:
            return text, sum(map(len, series))
        limit = max(1, int(0.9 * max(map(len, series)) * room / len(text)))


def _series(
    collection: Collection, points: list[Point], with_schedules: bool
) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = [
        {"seed": str(p.run.key.seed), "solution": p.solution, "values": p.values.tolist()}
        for p in points
    ]
    if with_schedules:
        by_run: defaultdict[RunKey, list[dict[str, Any]]] = defaultdict(list)
        for point, entry in zip(points, entries, strict=True):
            by_run[point.run.key].append(entry)
        for key, own in by_run.items():
            schedules = collection.schedules(collection.runs[key], (e["solution"] for e in own))
            for entry, schedule in zip(own, schedules, strict=True):
                entry.update(encode_schedule(schedule))
    return entries


def encode_schedule(schedule: Schedule) -> dict[str, Any]:
    """Encode a schedule as the job of each operation by start time, and any needless waits.

    That compresses several times better than the start times do.
    """
    order, starts = dispatch_order(schedule), schedule.start_ticks
    ends = np.append(starts + schedule.instance.durations, 0)
    on_machine, in_job = predecessors(schedule)
    waits = (starts - np.maximum(ends[on_machine], ends[in_job]))[order]
    return {
        "jobs": schedule.instance.job_of[order].tolist(),
        "waits": {int(place): int(waits[place]) for place in np.flatnonzero(waits)},
    }


def pack(data: Any) -> str:
    """Return the data as gzipped JSON in base 64, which is small and safe inside HTML."""
    text = json.dumps(data, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()


def _fair_share(sizes: list[int], total: int) -> int:
    """Return the largest limit per series with which all series together fit in `total`."""
    limits = range(_MOST_POINTS, 0, -1)
    return next((n for n in limits if sum(min(n, size) for size in sizes) <= total), 1)


def shop_data(instance: Instance) -> dict[str, Any]:
    return {
        "offsets": instance.job_offsets.tolist(),
        "machines": instance.machines.tolist(),
        "durations": instance.durations.tolist(),
        "ticksPerUnit": instance.ticks_per_unit,
        "jobNames": [instance.job_name(job) for job in range(instance.job_count)],
        "machineNames": [instance.machine_name(m) for m in range(instance.machine_count)],
    }
