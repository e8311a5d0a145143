"""Finds out which parameters an earlier manifest set itself, and which it left at their defaults.

A results file holds every parameter's value, and the text of each manifest. Only the text can tell
a default that has since changed from a value that the user has since removed.
"""

from functools import lru_cache

from jssp_mpi.algorithms.registry import BUILT_IN
from jssp_mpi.errors import InputError
from jssp_mpi.manifest.model import ManifestKeys, validated
from jssp_mpi.manifest.yaml_nodes import parse_yaml


def named_parameters(manifest: str, label: str) -> set[str] | None:
    """Return the parameters that the manifest's text sets for a label, or None if it lacks it.

    No algorithm is loaded, since the code that the manifest named may be gone.
    """
    entries = _entries(manifest)
    exact = [names for stem, names, swept in entries if label == stem and not swept]
    sweeps = [
        names
        for stem, names, swept in entries
        if swept and (label == stem or label.startswith(f"{stem}["))
    ]
    return set().union(*(exact or sweeps)) if exact or sweeps else None


@lru_cache(8)
def _entries(manifest: str) -> list[tuple[str, set[str], bool]]:
    """Each entry's label before any sweep, its parameters' names, and whether one holds a list."""
    try:
        root = parse_yaml(manifest)
        keys = validated(ManifestKeys, root.value, root)
    except InputError:
        return []
    entries = []
    for entry in keys.algorithms:
        given = entry.model_extra or {}
        has_list = any(isinstance(value, list) for value in given.values())
        entries.append((entry.label or default_label(entry.name), set(given), has_list))
    return entries


def default_label(name: str) -> str:
    """Return the label of an entry that gives none: its name, without the file of a user's own."""
    return name.lower() if name.lower() in BUILT_IN else name.rpartition(":")[2]
