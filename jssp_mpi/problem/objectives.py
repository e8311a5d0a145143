"""The objectives, all minimised, as exact functions of the jobs' completion times in ticks."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from jssp_mpi.errors import InputError, did_you_mean
from jssp_mpi.problem.instance import Instance

Objectives = tuple[str, ...]


def makespan(instance: Instance, completions: Sequence[int]) -> int:
    return max(completions)


def total_tardiness(instance: Instance, completions: Sequence[int]) -> Fraction:
    scale, dues = instance.whole_due_ticks
    jobs = zip(completions, dues, strict=True)
    return Fraction(sum(max(0, int(end) * scale - due) for end, due in jobs), scale)


def total_flow_time(instance: Instance, completions: Sequence[int]) -> int:
    return sum(completions)


# `kernels.shop.objective_values` computes the same values, in the same sequence.
OBJECTIVES: dict[str, Callable[[Instance, Sequence[int]], int | Fraction]] = {
    "makespan": makespan,
    "total_tardiness": total_tardiness,
    "total_flow_time": total_flow_time,
}
ALL_OBJECTIVES: Objectives = tuple(OBJECTIVES)
MAKESPAN: Objectives = ("makespan",)


def check_objectives(names: Iterable[str]) -> Objectives:
    """Return the names as a tuple, or raise an `InputError` unless they are known and distinct."""
    objectives = tuple(names)
    for name in objectives:
        if name not in OBJECTIVES:
            hint = did_you_mean(name, OBJECTIVES) or f" (known: {', '.join(OBJECTIVES)})"
            raise InputError(f"unknown objective {name!r}{hint}")
    if not objectives or len(set(objectives)) < len(objectives):
        raise InputError("name at least one objective, and none twice")
    return objectives
