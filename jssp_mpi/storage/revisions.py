"""Keeps track of which revision of an algorithm made each run, and with which parameters."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from jssp_mpi.algorithms.registry import (
    BUILT_IN,
    FIRST_REVISION,
    UNKNOWN_REVISION,
    name_and_hashes,
)
from jssp_mpi.storage.record import Study, Variant

# A run's revision is stored in its environment. A release that knows nothing of revisions then
# reads the file and its journal as ever, and keeps the revisions when it adds runs.
REVISION_KEY = "revision"


def implied_revisions(variant: Variant) -> Variant:
    """Fill in what can be known of the revisions of a variant that was stored without them.

    If several versions of a user's file have run, nothing says which one made a run, so the
    revision is all their hashes, joined by `+`.
    """
    if variant.algorithm in BUILT_IN:
        revision = FIRST_REVISION
    else:
        revision = "+".join(name_and_hashes(variant.algorithm)[1]) or UNKNOWN_REVISION
    return replace(
        variant,
        revision=revision,
        parameters_by_revision={revision: variant.parameters},
        unrecorded_revision=revision,
    )


def with_true_parameters(study: Study, revisions_run: Mapping[str, Collection[str]]) -> Study:
    """Return the study with `parameters` that are true of every finished run of each label.

    `revisions_run` has the revisions of each label's finished runs. A parameter that differs
    between them becomes a mapping such as `{"revision 1": 6, "revision 2": 8}`, so that a reader
    that knows nothing of revisions cannot take one value for all the runs.
    """
    variants = []
    for variant in study.variants:
        run = revisions_run.get(variant.label) or [variant.revision]
        known = variant.parameters_by_revision
        used = {revision: known[revision] for revision in known if revision in run}
        variants.append(replace(variant, parameters=_merged(used)) if used else variant)
    return replace(study, variants=variants)


def _merged(by_revision: dict[str, dict[str, Any]]) -> dict[str, Any]:
    merged = {}
    for name in dict.fromkeys(chain(*by_revision.values())):
        values = {f"revision {r}": each[name] for r, each in by_revision.items() if name in each}
        first, *others = values.values()
        shared = len(values) == len(by_revision) and all(other == first for other in others)
        merged[name] = first if shared else values
    return merged
