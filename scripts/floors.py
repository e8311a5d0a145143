"""Prints pip constraints that hold every direct dependency at its lowest allowed version."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def floors() -> dict[str, str]:
    """Return the lowest allowed version of each dependency, those of the extras included."""
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    lowest = {}
    for requirement in (requirement for group in groups for requirement in group):
        found = re.fullmatch(r"([\w.-]+)>=([\w.]+)(,.*)?", requirement)
        if not found:
            raise ValueError(f"{requirement!r} in {PYPROJECT.name} needs a floor: NAME>=VERSION")
        lowest[found[1]] = found[2]
    return lowest


if __name__ == "__main__":
    for name, version in floors().items():
        print(f"{name}=={version}")
