"""Expands an entry under `algorithms` into labelled variants, one for each point of its sweep."""

import itertools
import json
import math
import types
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from jssp_mpi.algorithms import plugins
from jssp_mpi.algorithms.base import DEFAULT_SECONDS, Algorithm
from jssp_mpi.algorithms.registry import revision_of
from jssp_mpi.errors import InputError
from jssp_mpi.manifest.model import AlgorithmKeys, ManifestKeys, validated
from jssp_mpi.manifest.named_parameters import default_label
from jssp_mpi.manifest.yaml_nodes import Node
from jssp_mpi.storage.record import Variant


class Sweep:
    """An entry under `algorithms`. `size` counts its variants before any of them is made."""

    def __init__(self, entry: AlgorithmKeys, node: Node, folder: Path) -> None:
        self.node = node
        self._entry = entry
        self._class = plugins.load_algorithm(entry.name, folder)
        self._identity = plugins.identity(entry.name, folder)
        self._revision = revision_of(self._identity)
        if taken := self._class.model_fields.keys() & AlgorithmKeys.model_fields.keys():
            raise InputError(f"{entry.name} cannot have a parameter called {min(taken)!r}")
        self._given = entry.model_extra or {}
        # Sorted, so that labels do not depend on the order of the keys.
        self._swept = {
            key: value for key, value in sorted(self._given.items()) if self._is_swept(key, value)
        }
        for key, values in self._swept.items():
            if not values:
                raise InputError(f"the sweep of {key} is empty", line=node.line_of((key,)))
        self.size = math.prod(map(len, self._swept.values()))

    def variants(self, manifest: ManifestKeys) -> Iterator[tuple[Variant, Algorithm]]:
        entry = self._entry
        stem = entry.label or default_label(entry.name)
        budget = entry.budget or manifest.budget
        limits = budget.model_dump(exclude_none=True) if budget else {}
        for point in itertools.product(*(range(len(each)) for each in self._swept.values())):
            algorithm = self._configure(dict(zip(self._swept, point, strict=True)))
            parameters = algorithm.model_dump(mode="json")
            settings = ",".join(f"{key}={_shown(parameters.get(key))}" for key in self._swept)
            label = f"{stem}[{settings}]" if settings else stem
            try:
                objectives = algorithm.choose_objectives(entry.objectives or manifest.objectives)
            except InputError as error:
                line = self.node.line_of(("objectives",))
                cause = f"{entry.name} cannot run on these objectives: {error.cause}"
                raise InputError(cause, line=line) from None
            default = {} if algorithm.ends_by_itself else {"cpu_seconds": DEFAULT_SECONDS}
            variant = Variant(
                label, self._identity, parameters, objectives, limits or default, self._revision
            )
            yield variant, algorithm

    def _configure(self, point: dict[str, int]) -> Algorithm:
        """Make the algorithm for one variant. `point` has an index into each swept list."""
        nodes = self.node.children | {
            key: self.node.children[key].children[place] for key, place in point.items()
        }
        values = {key: nodes[key].value for key in self._given}
        node = Node(values, self.node.line, children=nodes)
        algorithm = validated(self._class, values, node, tuple(AlgorithmKeys.model_fields))
        for key, value in values.items():
            if isinstance(value, bool) and not isinstance(getattr(algorithm, key, value), bool):
                raise InputError(f"{key} should be a number", line=nodes[key].line)
        return algorithm

    def _is_swept(self, key: str, value: Any) -> bool:
        """A parameter that is itself a list is swept by a list of lists."""
        field = self._class.model_fields.get(key)
        if field is None or not isinstance(value, list):
            return False
        depth = _list_depth(field.annotation)
        for _ in range(depth):
            value = value[0] if isinstance(value, list) and value else None
        return isinstance(value, list)


def _list_depth(annotation: Any) -> int:
    origin = typing.get_origin(annotation) or annotation
    inner = max(map(_list_depth, typing.get_args(annotation)), default=0)
    if origin in (list, tuple, set, frozenset, Sequence):
        return 1 + inner
    return inner if origin in (typing.Union, types.UnionType, typing.Annotated) else 0


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", ":")).removesuffix(".0")
