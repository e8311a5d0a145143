import pickle
import subprocess
import sys

import pytest

from jssp_mpi.algorithms import plugins
from jssp_mpi.errors import InputError

MINE = '''\
from jssp_mpi.algorithms.base import Algorithm
from shop_helper import WIDTH


class Mine(Algorithm):
    width: int = WIDTH
    """How wide to look."""
    weights: tuple[float, ...] = (1.0,)

    def plan(self, run):
        yield []
'''


def manifest(entry="mine.py:Mine"):
    return f"instances: [ft06]\nalgorithms:\n  - {entry}\n"


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "shop_helper.py").write_text("WIDTH = 3\n")


def test_a_class_gets_a_label_checked_parameters_and_a_budget(load, refusal):
    (variant,) = load(manifest()).study.variants
    assert (variant.label, variant.parameters["width"]) == ("Mine", 3)
    assert variant.budget == {"cpu_seconds": 10}
    assert "did you mean 'width'" in refusal(manifest("{name: mine.py:Mine, widht: 1}")).cause
    assert "number" in refusal(manifest("{name: mine.py:Mine, width: true}")).cause


def test_a_list_parameter_is_swept_by_a_list_of_lists(load):
    assert list(load(manifest("{name: mine.py:Mine, weights: [1, 2]}")).algorithms) == ["Mine"]
    swept = load(manifest("{name: mine.py:Mine, weights: [[1, 2], [3]]}")).algorithms
    assert [each.weights for each in swept.values()] == [(1, 2), (3,)]


def test_changed_code_changes_the_stored_name_but_a_comment_does_not(load, tmp_path):
    def stored():
        (variant,) = load(manifest()).study.variants
        return variant.algorithm, variant.parameters["width"]

    name, _ = stored()
    (tmp_path / "mine.py").write_text(f"# A note.\n{MINE}")
    assert stored() == (name, 3)
    (tmp_path / "shop_helper.py").write_text("WIDTH = 4\n")
    assert stored()[0] != name and stored()[1] == 4


def test_another_process_needs_no_files(load, tmp_path):
    algorithm = load(manifest()).algorithms["Mine"]
    message = pickle.dumps(plugins.sources()) + pickle.dumps(algorithm)
    for file in tmp_path.glob("*.py"):
        file.unlink()
    rank = (
        "import pickle, sys; from jssp_mpi.algorithms import plugins;"
        "plugins.install(pickle.load(sys.stdin.buffer)); mine = pickle.load(sys.stdin.buffer);"
        "print(mine.width, type(mine).model_fields['width'].description)"
    )
    output = subprocess.check_output([sys.executable, "-c", rank], input=message)
    assert output == b"3 How wide to look.\n"


@pytest.mark.parametrize(
    ("code", "file", "line", "cause"),
    [
        ("x = 1\ndef Mine(:\n", "mine.py", 2, "SyntaxError"),
        ("x = 1\nreturn x\n", "mine.py", 2, "SyntaxError"),
        ("def f():\n    1 / 0\nf()\n", "mine.py", 2, "ZeroDivisionError"),
        ("\nimport no_such_package\n", "mine.py", 2, "no_such_package"),
        ("raise SystemExit(3)\n", "mine.py", 1, "SystemExit"),
        ("class Mien: pass\n", "study.yaml", 3, "Mien"),
        (MINE + "    def model_post_init(self, _):\n        {}[1]\n", "mine.py", 13, "KeyError"),
        ("Mine = 3\n", "study.yaml", 3, "neither a plain function nor"),
        (MINE.replace("def plan", "def search"), "study.yaml", 3, "must define plan"),
        (MINE.replace("width:", "label:"), "study.yaml", 3, "parameter called 'label'"),
    ],
)
def test_faults_in_a_users_file(refusal, tmp_path, code, file, line, cause):
    (tmp_path / "mine.py").write_text(code)
    error = refusal(manifest())
    assert cause in error.cause
    assert (str(error.file), error.line) == (str(tmp_path / file), line)


def test_a_missing_file_is_named_on_the_manifests_line(refusal):
    error = refusal(manifest("mien.py:Mine"))
    assert (error.line, "did you mean 'mine.py'" in error.cause) == (3, True)


def test_entry_points(tmp_path, monkeypatch):
    (tmp_path / "lab_solvers.py").write_text(
        MINE.replace("from shop_helper import", "0 #").replace("= WIDTH", "= 3")
    )
    metadata = tmp_path / "lab_solvers-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-solvers\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[jssp_mpi.algorithms]\nlab = lab_solvers:Mine\nbroken = lab_solvers:Gone\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert plugins.known_names()[-2:] == ["broken", "lab"]
    assert plugins.load_algorithm("lab")().width == 3
    with pytest.raises(InputError, match="cannot load the algorithm 'broken'"):
        plugins.load_algorithm("broken")
