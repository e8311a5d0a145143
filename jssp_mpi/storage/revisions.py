"""Keeps track of which revision of an algorithm made each run, and with which parameters."""

from dataclasses import replace

from jssp_mpi.algorithms.registry import (
    BUILT_IN,
    FIRST_REVISION,
    UNKNOWN_REVISION,
    name_and_hashes,
)
from jssp_mpi.storage.record import Variant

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
