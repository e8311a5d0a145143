"""`solve` and the manifest command as users meet them."""

import csv
import json
import os
import pty
import subprocess
import sys

import pytest
from launching import TRIALS, run, write_manifest

import jssp_mpi
from jssp_mpi.algorithms.base import Budget
from jssp_mpi.algorithms.plugins import load_algorithm
from jssp_mpi.experiment.single_run import SolveOptions, make_request
from jssp_mpi.problem.validator import validate


def test_a_result_holds_valid_schedules_and_prints_them():
    result = jssp_mpi.solve("la01", "cmosa", evaluations=5000, starts=3)
    assert result.objectives == ("makespan", "total_tardiness", "total_flow_time")
    for schedule, values in zip(result.solutions, result.values.tolist(), strict=True):
        ends = validate(result.instance, schedule.start_ticks.tolist())
        assert (max(ends), sum(ends)) == (values[0], values[2])
    assert result.best.makespan == result.values[:, 0].min()
    assert str(result.best.makespan) in str(result)


def test_an_algorithm_may_be_a_name_or_an_object():
    by_name = jssp_mpi.solve("ft10", "sa", evaluations=3000, alpha=0.9, pilots=2, threads=1)
    annealer = load_algorithm("sa")(alpha=0.9)
    by_object = jssp_mpi.solve("ft10", annealer, evaluations=3000, pilots=2, threads=3)
    assert by_name.best.starts == by_object.best.starts


def test_only_an_algorithm_without_an_end_gets_ten_seconds():
    class Endless(load_algorithm("sa")):
        ends_by_itself = False

    instance = jssp_mpi.load_instance("ft06")
    budgets = [make_request(instance, a, {}, None, SolveOptions()).budget for a in ("sa", Endless)]
    assert budgets == [Budget(), Budget(wall_seconds=10)]


def test_the_time_limit_ends_a_search_of_hours():
    result = jssp_mpi.solve("ta71", "sa", time_limit=0.2, evaluations=10**12)
    assert result.evaluations < 10**10


def test_json_csv_and_gantt_show_the_same_run(command, tmp_path):
    options = ("--evaluations", "1e3", "--set", "pilots=2", "--seed", 7, "--json")
    files = ("-o", "new/plan.csv", "--gantt", "plan.svg")
    status, out, _ = command("solve", "mt06", "-a", "sa", *options, *files)
    printed = json.loads(out)
    expected = jssp_mpi.solve("ft06", "sa", evaluations=1000, pilots=2, seed=7).best
    assert (status, printed["instance"], printed["seed"]) == (0, "ft06", 7)
    assert printed["solutions"] == [{"values": [expected.makespan], "starts": expected.starts}]
    rows = csv.DictReader((tmp_path / "new/plan.csv").read_text("utf-8-sig").splitlines())
    assert sorted(int(row["start"]) for row in rows) == sorted(expected.start_ticks)
    assert "<svg" in (tmp_path / "plan.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("slove ft06", "did you mean 'solve'"),
        ("absent.yaml", "absent.yaml"),
        ("solve ft06 -a sa --set alhpa=0.9", "did you mean 'alpha'"),
        ("solve ft06 -a sa --set alpha", "key=value"),
        ("solve ft06 -a sa --set alpha=2", "sa: alpha"),
        ("solve ft06 -a sa --time-limit nan", "time_limit"),
        ("solve ft06 -a sa --evaluations 0", "evaluations"),
        ("solve ft06 -a sa --seed -1", "seed"),
        ("solve ft06 -a sa --threads many", "threads"),
        ("solve ft06 -a cmosa --objectives makespan", "cmosa: it takes 2 or 3"),
        ("solve ft06 -a sa --objectives makespam", "did you mean 'makespan'"),
        ("solve ft06 -a sa -o results.h5", ".csv"),
        ("solve ft06 -a sa -o /dev/null/plan.csv", "cannot write"),
    ],
)
def test_bad_input_gives_2_and_its_cause(command, arguments, message):
    status, out, err = command(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err


def test_a_failed_solve_gives_1_and_the_traceback(command, tmp_path):
    (tmp_path / "broken").touch()
    status, out, err = command("solve", "ft06", "-a", f"{TRIALS}:Faulty")
    assert (status, out) == (1, "")
    assert "ZeroDivisionError: in the task" in err


def test_dry_run_writes_nothing_and_the_summary_keeps_labels_as_text(command, tmp_path):
    manifest = tmp_path / "study.yaml"
    entry = f"{{name: {TRIALS}:Steps, label: '[/bold]:x:'}}"
    manifest.write_text(f"instances: [ft06, la01]\nseeds: 3\nalgorithms: [{entry}]")
    assert "6 runs: 0 done, 6 to run" in command(manifest, "--dry-run")[1]
    assert os.listdir() == ["study.yaml"]
    status, out, _ = command(manifest)
    best = min(jssp_mpi.solve("la01", f"{TRIALS}:Steps", seed=s).best.makespan for s in (1, 2, 3))
    assert status == 0
    assert out.splitlines()[2].split()[:4] == ["la01", "[/bold]:x:", "3", str(best)]
    assert "6 done, 0 to run" in command("--dry-run", manifest)[1]


def test_a_label_that_the_locale_cannot_show_is_escaped(tmp_path):
    entry = f"{{name: {TRIALS}:Steps, label: a\u4e2d}}"
    (tmp_path / "study.yaml").write_text(f"instances: ft06\nalgorithms: [{entry}]", "utf-8")
    for arguments in (["study.yaml"], ["status", "study.h5"]):
        assert r"a\u4e2d" in run(tmp_path, *arguments, env={"PYTHONIOENCODING": "latin-1"}).stdout


def test_a_terminal_gets_a_bar_and_a_log_plain_lines(tmp_path):
    manifest = write_manifest(tmp_path, "Steps, seconds: 0.04", seeds=10, more="threads: 1")
    log = run(tmp_path, manifest).stderr
    assert "/10 runs done" in log
    assert "\x1b" not in log
    screen, terminal = pty.openpty()
    arguments = [sys.executable, "-m", "jssp_mpi", manifest, "-o", "other.h5", "--threads", "8"]
    env = {**os.environ, "TERM": "xterm"}
    subprocess.run(arguments, cwd=tmp_path, env=env, stderr=terminal, check=True, timeout=240)
    shown = os.read(screen, 2**16).decode()
    os.close(screen), os.close(terminal)
    assert "\x1b[" in shown
    assert "ETA" in shown


def test_help_and_version_load_nothing_heavy(tmp_path):
    ended = run(tmp_path, "--help", program=("-X", "importtime", "-m", "jssp_mpi"))
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pydantic", "h5py", "mpi4py"}
    assert run(tmp_path, "--version").stdout == f"jssp-mpi {jssp_mpi.__version__}\n"
