"""Decides whether a manifest may carry on in an existing results file."""

import json
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from jssp_mpi.errors import InputError
from jssp_mpi.problem.instance import Instance
from jssp_mpi.results.record import Study, Variant
from jssp_mpi.results.study import History, as_json

Customised = Mapping[str, Collection[str]]
_SHOWN = 10


def extend(history: History | None, study: Study, customised: Customised, path: Path) -> History:
    """The history with `study` as its latest, or an `InputError` that lists what differs."""
    if any(not -(2**63) <= seed < 2**63 for seed in study.seeds):
        raise InputError("seeds must fit in 64 bits", path)
    if history is None:
        return History(study, study, [study.manifest])
    old = history.everything
    instances = {stored.instance.name: stored for stored in old.instances}
    variants = {variant.label: variant for variant in old.variants}
    differences = []
    for new in study.instances:
        if stored := instances.pop(new.instance.name, None):
            changes = _instance_changes(stored.instance, new.instance)
            differences += [f"instance {new.instance.name!r}: {change}" for change in changes]
    for variant in study.variants:
        if earlier := variants.pop(variant.label, None):
            changes = _variant_changes(earlier, variant, customised.get(variant.label, ()))
            differences += [f"algorithm {variant.label!r}: {change}" for change in changes]
    if differences:
        raise InputError(_refusal(differences), path)
    everything = Study(
        study.manifest,
        [*study.instances, *instances.values()],
        [*study.variants, *variants.values()],
        list(dict.fromkeys([*study.seeds, *old.seeds])),
    )
    earlier_manifests = [text for text in history.manifests if text != study.manifest]
    return History(everything, study, [*earlier_manifests, study.manifest])


def same_plan(old: Study, new: Study) -> bool:
    """Whether two studies, which `extend` has found to agree, would be stored alike."""

    def outline(study: Study) -> object:
        instances = [
            (
                each.instance.name,
                each.instance.job_names,
                each.instance.machine_names,
                each.lower_bound,
                each.upper_bound,
            )
            for each in study.instances
        ]
        variants = [(each.label, set(each.parameters)) for each in study.variants]
        return study.manifest, instances, variants, list(study.seeds)

    return outline(old) == outline(new)


def _instance_changes(old: Instance, new: Instance) -> Iterator[str]:
    if old.digest != new.digest:
        yield f"its content differs: {_first_content_change(old, new)}"
    elif old.due_ticks != new.due_ticks:
        if old.due_date_factor != new.due_date_factor:
            yield f"due_date_factor was {old.due_date_factor}, and is now {new.due_date_factor}"
            return
        job = next(j for j in range(old.job_count) if old.due_ticks[j] != new.due_ticks[j])
        was, now = (each.to_units(each.due_ticks[job]) for each in (old, new))
        yield f"the due date of job {new.job_name(job)} was {was}, and is now {now}"


def _first_content_change(old: Instance, new: Instance) -> str:
    if old.job_count != new.job_count:
        return f"it had {old.job_count} jobs, and now has {new.job_count}"
    for job, routes in enumerate(zip(old.jobs, new.jobs, strict=True)):
        name = f"job {new.job_name(job)}"
        if len(routes[0]) != len(routes[1]):
            return f"{name} had {len(routes[0])} operations, and now has {len(routes[1])}"
        for step, (was, now) in enumerate(zip(*routes, strict=True)):
            if was[0] != now[0] or old.to_units(was[1]) != new.to_units(now[1]):
                return (
                    f"operation {step} of {name} took {old.to_units(was[1])} on machine "
                    f"{old.machine_name(was[0])}, and now takes {new.to_units(now[1])} on machine "
                    f"{new.machine_name(now[0])}"
                )
    return f"it had {old.ticks_per_unit} ticks to the unit, and now has {new.ticks_per_unit}"


def _variant_changes(old: Variant, new: Variant, customised: Collection[str]) -> Iterator[str]:
    if old.algorithm != new.algorithm:
        yield f"the algorithm was {old.algorithm}, and is now {new.algorithm}"
    else:
        # A parameter that the file lacks came with a later release: its default changes nothing.
        compared = {
            name: value
            for name, value in new.parameters.items()
            if name in old.parameters or name in customised
        }
        yield from _setting_changes("parameter", old.parameters, compared)
    if tuple(old.objectives) != tuple(new.objectives):
        was, now = (", ".join(each.objectives) for each in (old, new))
        yield f"the objectives were [{was}], and are now [{now}]"
    yield from _setting_changes("budget", old.budget, new.budget)


def _setting_changes(kind: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    new = json.loads(as_json(new))
    for name in old | new:
        was, now = (
            "not set" if each.get(name) is None else as_json(each[name]) for each in (old, new)
        )
        if was != now and old.get(name) != new.get(name):
            yield f"{kind} {name} was {was}, and is now {now}"


def _refusal(differences: list[str]) -> str:
    lines = differences[:_SHOWN]
    if len(differences) > _SHOWN:
        lines.append(f"and {len(differences) - _SHOWN} more")
    return (
        "the manifest differs from the study stored here:\n"
        + "".join(f"  {line}\n" for line in lines)
        + "Undo the change, give what changed a new label or name, or choose another output with -o"
    )
