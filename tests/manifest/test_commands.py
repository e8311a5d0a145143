import json
import re
from pathlib import Path

import jsonschema
import pytest

from jssp_mpi.algorithms.registry import BUILT_IN
from jssp_mpi.cli import algorithms, init, schema
from jssp_mpi.errors import InputError
from jssp_mpi.manifest.loading import load_manifest
from jssp_mpi.manifest.schema import manifest_schema
from jssp_mpi.manifest.yaml_nodes import parse_yaml

ROOT = Path(__file__).resolve().parents[2]


def test_init_writes_a_valid_manifest_once(tmp_path):
    init.command(tmp_path)
    path = tmp_path / "manifest.yaml"
    assert len(load_manifest(path).study.variants) == 4
    path.write_text("mine")
    with pytest.raises(InputError, match="exists"):
        init.command(path)
    assert path.read_text() == "mine"


def test_the_published_schema_is_current(capsys):
    schema.command()
    published = (ROOT / "docs" / "manifest.schema.json").read_text()
    assert json.loads(capsys.readouterr().out) == json.loads(published)


def test_the_schema_accepts_our_manifests():
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/manifest.md").read_text(), re.DOTALL)
    jobs = [path.read_text() for path in ROOT.glob("jobs/*.yaml")]
    for text in [init.STARTER, *examples, *jobs]:
        jsonschema.validate(parse_yaml(text).value, manifest_schema())


def test_the_manuals_example_loads(load):
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/manifest.md").read_text(), re.DOTALL)
    assert "sa[alpha=0.95]" in load(example[1]).algorithms


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"seeds": 0},
        {"threads": 0},
        {"objectives": ["x"]},
        {"budget": {"cpu_seconds": 0}},
    ],
)
def test_the_schema_refuses_mistakes(change):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"instances": "ft06", "algorithms": "sa"} | change, manifest_schema())


def test_algorithms_lists_all_with_their_parameters(capsys, tmp_path, monkeypatch):
    (tmp_path / "needs_extra.py").write_text(
        "from jssp_mpi.errors import InputError\nraise InputError('install the extra')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(BUILT_IN, "extra", "needs_extra:Baseline")
    algorithms.command()
    listing = capsys.readouterr().out
    assert re.findall(r"(?m)^\S+", listing) == list(BUILT_IN)
    assert "extra\n  Unavailable: install the extra" in listing
    assert re.search(r"alpha: 0\.\d+ +\w", listing)
    algorithms.command(["sa"], as_json=True)
    assert json.loads(capsys.readouterr().out)["parameters"]["pilots"]["default"] == 15
