"""Imports that need an optional extra."""

from collections.abc import Iterator
from contextlib import contextmanager

from jssp_mpi.errors import InputError


@contextmanager
def needing_baselines(package: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"this algorithm needs {package} ({error}): install jssp-mpi with its baselines "
            'extra, as in pip install ".[baselines]" in a checkout'
        ) from None
