"""Decides whether a manifest may carry on in an existing results file."""

import hashlib
import json
import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jssp_mpi.algorithms.registry import name_and_hashes
from jssp_mpi.errors import InputError
from jssp_mpi.problem.instance import Instance
from jssp_mpi.storage.reader import StoredResults
from jssp_mpi.storage.record import Study, Variant
from jssp_mpi.storage.study import History, as_json

Customised = Mapping[str, Collection[str]]
_SHOWN = 10

logger = logging.getLogger(__name__)


def extend(
    stored: StoredResults | None, study: Study, customised: Customised, path: Path
) -> History:
    """The file's history with `study` as its latest, or an `InputError` that lists what differs.

    An instance or a label without a finished run may change: there is nothing to mix it with.
    """
    if any(not -(2**63) <= seed < 2**63 for seed in study.seeds):
        raise InputError("seeds must fit in 64 bits", path)
    if stored is None:
        return History(study, study, [study.manifest])
    old = stored.study
    finished = stored.table["failed"] == 0
    instances = {
        old.instances[number].instance.name: old.instances[number].instance
        for number in set(stored.table["instance"][finished].tolist())
    }
    variants = {
        old.variants[number].label: old.variants[number]
        for number in set(stored.table["variant"][finished].tolist())
    }
    if differences := list(_differences(instances, variants, study, customised)):
        raise InputError(_refusal(differences), path)

    names = {each.instance.name for each in study.instances}
    labels = {each.label for each in study.variants}
    latest = replace(
        study, variants=[_with_earlier_code(new, variants.get(new.label)) for new in study.variants]
    )
    everything = Study(
        study.manifest,
        [*latest.instances, *(each for each in old.instances if each.instance.name not in names)],
        [*latest.variants, *(each for each in old.variants if each.label not in labels)],
        list(dict.fromkeys([*study.seeds, *old.seeds])),
    )
    manifests = [text for text in stored.published.history.manifests if text != study.manifest]
    return History(everything, latest, [*manifests, study.manifest])


def fingerprint(instance: Instance, variant: Variant) -> str:
    """A hash of all that a run depends on, but for its seed."""
    meaning = f"{instance.digest} {instance.due_digest} {as_json(vars(variant))}"
    return hashlib.sha256(meaning.encode()).hexdigest()[:16]


def same_plan(old: Study, new: Study) -> bool:
    """Whether two studies would be stored alike."""

    def outline(study: Study) -> object:
        instances = [
            (_outline_instance(each.instance), each.lower_bound, each.upper_bound)
            for each in study.instances
        ]
        variants = [as_json(vars(each)) for each in study.variants]
        return study.manifest, instances, variants, list(study.seeds)

    return outline(old) == outline(new)


def _outline_instance(instance: Instance) -> object:
    names = (instance.name, instance.job_names, instance.machine_names)
    return names, instance.digest, instance.due_digest


def _differences(
    instances: dict[str, Instance], variants: dict[str, Variant], new: Study, customised: Customised
) -> Iterator[str]:
    for instance in (each.instance for each in new.instances if each.instance.name in instances):
        for change in _instance_changes(instances[instance.name], instance):
            yield f"instance {instance.name!r}: {change}"
    for variant in (each for each in new.variants if each.label in variants):
        label = variant.label
        for change in _variant_changes(variants[label], variant, customised.get(label, ())):
            yield f"algorithm {label!r}: {change}"


def _name_and_code(variant: Variant) -> tuple[str, list[str]]:
    """A user's own algorithm is `file.py:Name@hash`, with a hash for each version that has run."""
    return name_and_hashes(variant.algorithm)


def _with_earlier_code(new: Variant, old: Variant | None) -> Variant:
    """Edited code is not refused: fixing a bug and retrying the failed runs must work."""
    name, code = _name_and_code(new)
    if old is not None:
        new = replace(new, unrecorded_revision=old.unrecorded_revision)
    earlier = [] if old is None else _name_and_code(old)[1]
    if not earlier:
        return new
    if earlier[-1:] != code:
        logger.warning(
            "The code of %s has changed since runs of %r were stored. They are kept; if the edit "
            "changes its results, give it a new label.",
            name,
            new.label,
        )
    versions = [each for each in earlier if each not in code] + code
    return replace(new, algorithm=f"{name}@{'+'.join(versions)}")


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
    was, now = (_name_and_code(each)[0] for each in (old, new))
    if was != now:
        yield f"the algorithm was {was}, and is now {now}"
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
