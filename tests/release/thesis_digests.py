"""Hashes of the schedules that the thesis's methods give, by the public interface alone."""

import hashlib
import json
from pathlib import Path

from jssp_mpi import solve

SHOP = str(Path(__file__).with_name("shop.csv"))
FOR_MAKESPAN = ("sa-manual", "sa", "sase", "sarh", "sapc", "psa")
FOR_FRONTS = ("cmosa", "cmota", "amosa", "ss-ls", "ss-cmosa", "ss-cmota")
METHODS = FOR_MAKESPAN + FOR_FRONTS


def digests(method):
    """Every parameter is at its default, so a changed default changes a digest too."""
    two = {} if method in FOR_MAKESPAN else {"objectives": ["total_flow_time", "makespan"]}
    return {
        "evaluations": _digest(solve("ft06", method, evaluations=30_000, seed=3, **two)),
        "no budget": _digest(solve("ft06", method)),
        "no budget, a planner's table": _digest(solve(SHOP, method, seed=2)),
    }


def _digest(result):
    starts = [schedule.starts for schedule in result.solutions]
    return hashlib.sha256(json.dumps([starts, result.evaluations]).encode()).hexdigest()[:16]
