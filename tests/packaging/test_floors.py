import ast
import sys
from importlib.metadata import packages_distributions, version

from floors import PYPROJECT, floors
from packaging.utils import canonicalize_name
from packaging.version import Version


def test_every_dependency_has_a_floor_that_this_environment_meets():
    lowest = floors()
    installed = {canonicalize_name(d) for names in packages_distributions().values() for d in names}
    checked = [name for name in lowest if canonicalize_name(name) in installed]
    assert "numba" in checked
    assert [name for name in checked if Version(version(name)) < Version(lowest[name])] == []


def test_the_package_imports_only_declared_dependencies():
    imported = set()
    for file in (PYPROJECT.parent / "jssp_mpi").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {each.name.partition(".")[0] for each in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    # pydantic and numba each fix the version of their own core.
    imported -= {*sys.stdlib_module_names, "jssp_mpi", "pydantic_core", "llvmlite"}
    owners = packages_distributions()
    used = {canonicalize_name(owners.get(module, [module])[0]) for module in imported}
    assert used - set(map(canonicalize_name, floors())) == set()
