"""The choices behind the indicators and tests, and the yardstick that they give each instance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from jssp_mpi.analysis.indicators import Points, non_dominated, normalise
from jssp_mpi.analysis.statistics import ALPHA
from jssp_mpi.errors import InputError
from jssp_mpi.problem.objectives import ALL_OBJECTIVES, Objectives

NORMALISATIONS = ("runs", "reference", "none")


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """`reference_front` and `bounds` have an `instance` column and one for each objective.

    An instance's rows replace its reference front, or give its bounds by their least and greatest
    values. They serve runs with exactly the objectives that the rows fill in. `reference_point` is
    in units of the range from the lower bound: one number, or one for each objective.
    """

    normalisation: str = "runs"
    reference_point: float | Sequence[float] = 1.1
    reference_front: pd.DataFrame | None = None
    bounds: pd.DataFrame | None = None
    alpha: float = ALPHA

    def __post_init__(self) -> None:
        if self.normalisation not in NORMALISATIONS:
            known = ", ".join(NORMALISATIONS)
            raise InputError(f"unknown normalisation {self.normalisation!r} (known: {known})")
        if not 0 < self.alpha < 1:
            raise InputError("alpha must lie between 0 and 1")
        if not all(0 < value < math.inf for value in np.ravel(self.reference_point)):
            raise InputError("the reference point must be finite and above 0, such as 1.1")
        for table in (self.reference_front, self.bounds):
            if table is not None and "instance" not in table:
                raise InputError("a reference front or a table of bounds needs an instance column")

    def corner(self, objectives: Objectives) -> Points:
        point = np.ravel(self.reference_point).astype(np.float64)
        if len(point) not in (1, len(objectives)):
            raise InputError(
                f"the reference point has {len(point)} values, but there are runs with "
                f"{len(objectives)} objectives ({', '.join(objectives)})"
            )
        return np.resize(point, len(objectives))

    def describe(self) -> list[str]:
        """The choices in words, for whoever reads the figures."""
        source = {
            "reference": "the instance's reference front (of all its runs, where that is flat)",
        }.get(self.normalisation, "all runs of the instance and its reference front")
        bounds = f"the least and greatest values of {source}"
        if self.bounds is not None:
            bounds = f"the given bounds, or else {bounds}"
        front = "the non-dominated union of all runs of the instance"
        if self.reference_front is not None:
            front = f"the given points, or else {front}"
        point = ", ".join(f"{value:g}" for value in np.ravel(self.reference_point))
        return [
            f"Normalisation: none; indicators are in the instance's unit. Bounds are {bounds}."
            if self.normalisation == "none"
            else f"Normalisation: each objective is scaled to 0 and 1 by {bounds}. "
            "MID alone is in the instance's unit.",
            f"Reference point: {point} times each objective's range beyond its lower bound.",
            f"Reference front: {front}.",
        ]


class Yardstick(NamedTuple):
    """What all fronts of one instance are measured against, in the instance's unit."""

    ideal: Points
    nadir: Points
    reference_point: Points
    reference_front: Points
    given_front: bool
    given_bounds: bool
    normalised: bool

    def scaled(self, points: Points) -> Points:
        return normalise(points, self.ideal, self.nadir) if self.normalised else points


def yardstick(
    instance: str, objectives: Objectives, points: Points, settings: Settings
) -> Yardstick:
    """The yardstick of an instance whose runs found `points`."""
    given_front = _given(settings.reference_front, instance, objectives)
    given_bounds = _given(settings.bounds, instance, objectives)
    front = non_dominated(given_front if len(given_front) else points)
    everything = np.vstack((points, front))
    ideal, nadir = everything.min(axis=0), everything.max(axis=0)
    if len(given_bounds):
        ideal, nadir = given_bounds.min(axis=0), given_bounds.max(axis=0)
    elif settings.normalisation == "reference":
        varies = np.ptp(front, axis=0) > 0
        ideal = np.where(varies, front.min(axis=0), ideal)
        nadir = np.where(varies, front.max(axis=0), nadir)
    corner = ideal + settings.corner(objectives) * np.where(nadir > ideal, nadir - ideal, 1.0)
    normalised = settings.normalisation != "none"
    return Yardstick(
        ideal, nadir, corner, front, len(given_front) > 0, len(given_bounds) > 0, normalised
    )


def _given(table: pd.DataFrame | None, instance: str, objectives: Objectives) -> Points:
    if table is None:
        return np.empty((0, len(objectives)))
    rows = table[table["instance"].astype(str) == instance].reindex(columns=list(ALL_OBJECTIVES))
    fits = (rows.notna().to_numpy() == np.isin(ALL_OBJECTIVES, objectives)).all(axis=1)
    return rows.loc[fits, list(objectives)].to_numpy(np.float64)
