"""The study in the HDF5 file: manifests, instances, variants and seeds."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

import h5py

from jssp_mpi.problem.instance import Instance
from jssp_mpi.storage.layout import read_texts, write_numbers, write_texts
from jssp_mpi.storage.record import StoredInstance, Study, Variant
from jssp_mpi.storage.revisions import implied_revisions

_ARRAYS = ("job_offsets", "machines", "durations")
_NAMES = ("job_names", "machine_names")
_BOUNDS = ("lower_bound", "upper_bound")
_REVISION_FIELDS = ("revision", "parameters_by_revision", "unrecorded_revision")


@dataclass(frozen=True)
class History:
    """All that any manifest has asked of a file, and the part that the latest one asks for.

    `everything` lists the latest manifest's instances and variants first, in its order.
    """

    everything: Study
    latest: Study
    manifests: list[str]


def as_json(value: Any) -> str:
    return json.dumps(value, default=str)


def write_history(file: h5py.File, history: History) -> None:
    study, latest = history.everything, history.latest
    write_texts(file, "manifests", history.manifests)
    write_numbers(file, "seeds", study.seeds)
    plan = file.create_group("plan")
    plan.attrs.update(instances=len(latest.instances), variants=len(latest.variants))
    write_numbers(plan, "seeds", latest.seeds)

    variants = file.create_group("variants")
    for column in ("label", "algorithm"):
        write_texts(variants, column, (getattr(each, column) for each in study.variants))
    for column in ("parameters", "objectives", "budget"):
        write_texts(variants, column, (as_json(getattr(each, column)) for each in study.variants))
    revisions = (
        {name: getattr(each, name) for name in _REVISION_FIELDS} for each in study.variants
    )
    write_texts(variants, "revisions", map(as_json, revisions))

    instances = file.create_group("instances")
    write_texts(instances, "name", (stored.instance.name for stored in study.instances))
    for number, stored in enumerate(study.instances):
        _write_instance(instances.create_group(str(number)), stored)


def read_history(file: h5py.File) -> History:
    variants = _read_variants(file["variants"])
    instances = [
        _read_instance(file[f"instances/{number}"], name)
        for number, name in enumerate(read_texts(file["instances/name"]))
    ]
    manifests, plan = read_texts(file["manifests"]), file["plan"]
    latest = Study(
        manifests[-1],
        instances[: plan.attrs["instances"]],
        variants[: plan.attrs["variants"]],
        plan["seeds"][()].tolist(),
    )
    everything = Study(manifests[-1], instances, variants, file["seeds"][()].tolist())
    return History(everything, latest, manifests)


def _read_variants(group: h5py.Group) -> list[Variant]:
    columns = ("label", "algorithm", "parameters", "objectives", "budget")
    variants = [
        Variant(label, name, json.loads(settings), tuple(json.loads(goals)), json.loads(budget))
        for label, name, settings, goals, budget in zip(
            *(read_texts(group[column]) for column in columns), strict=True
        )
    ]
    if "revisions" not in group:
        return [implied_revisions(variant) for variant in variants]
    revisions = map(json.loads, read_texts(group["revisions"]))
    return [
        replace(variant, **{name: fields[name] for name in _REVISION_FIELDS})
        for variant, fields in zip(variants, revisions, strict=True)
    ]


def _write_instance(group: h5py.Group, stored: StoredInstance) -> None:
    instance = stored.instance
    group.attrs.update(
        machine_count=instance.machine_count,
        ticks_per_unit=instance.ticks_per_unit,
        due_date_factor=float(instance.due_date_factor),
        digest=instance.digest,
    )
    for name in _BOUNDS:
        bound = getattr(stored, name)
        group.attrs[name] = math.nan if bound is None else bound
    for name in _ARRAYS:
        group[name] = getattr(instance, name)
    if instance.due_dates:
        write_numbers(group, "due_dates", instance.due_dates, "<f8")
    for name in _NAMES:
        if getattr(instance, name):
            write_texts(group, name, getattr(instance, name))


def _read_instance(group: h5py.Group, name: str) -> StoredInstance:
    attributes, present = dict(group.attrs), set(group)
    parts: dict[str, Any] = {array: group[array][()] for array in _ARRAYS}
    parts |= {names: tuple(read_texts(group[names])) for names in _NAMES if names in present}
    if "due_dates" in present:
        parts["due_dates"] = tuple(group["due_dates"][()].tolist())
    for number in ("machine_count", "ticks_per_unit", "due_date_factor"):
        parts[number] = attributes[number].item()
    instance = Instance(name, **parts)
    if instance.digest != attributes["digest"]:
        raise ValueError(f"instance {name!r} does not match its digest")
    bounds = (attributes[bound].item() for bound in _BOUNDS)
    return StoredInstance(instance, *(None if math.isnan(bound) else bound for bound in bounds))
