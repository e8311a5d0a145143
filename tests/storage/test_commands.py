import csv
import io
import json
import subprocess
import sys
from dataclasses import replace

import h5py
import pytest
from stores import FRONT, SHOP, SINGLE, failure_of, keys_of, run_of, store, study_of

from jssp_mpi.storage.activity import RankActivity
from jssp_mpi.storage.reader import StoredResults
from jssp_mpi.storage.record import RunKey
from jssp_mpi.storage.status import read_status
from jssp_mpi.storage.verify import faults
from jssp_mpi.storage.writer import ResultsWriter

STUDY = study_of()
KEYS = keys_of(STUDY)


def cli(*arguments):
    command = [sys.executable, "-m", "jssp_mpi", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    return done


@pytest.fixture
def path(tmp_path):
    return store(tmp_path / "r.h5", STUDY, KEYS[::-1])


def test_json_lines_are_in_the_manifests_order_and_the_files_unit(path):
    lines = cli("export", path, "--format", "jsonl").stdout.splitlines()
    runs = [json.loads(line) for line in lines]
    assert [(run["instance"], run["algorithm"], run["seed"]) for run in runs] == KEYS
    assert lines[6] == (
        '{"instance": "bakery", "algorithm": "front", "seed": 1, "evaluations": 100, '
        '"cpu_seconds": 0.25, "objectives": ["makespan", "total_tardiness", "total_flow_time"], '
        '"solutions": [{"values": [4.0, 0.0, 5.5], "starts": [[0.0, 2.5, 3.0], [0.0]]}], '
        '"revision": "1", "best_known": null, "beats_best_known": false}'
    )
    assert [type(value) for value in runs[2]["solutions"][0]["values"]] == [int, float, int]


def test_failed_runs_are_left_out_of_json_lines_with_a_warning(tmp_path):
    with ResultsWriter(tmp_path / "r.h5", STUDY) as writer:
        writer.add(failure_of(KEYS[0]))
        writer.add(run_of(STUDY, KEYS[1]))
    done = cli("export", tmp_path / "r.h5", "-o", tmp_path / "new" / "runs.jsonl")
    assert (done.returncode, done.stdout) == (0, "")
    assert "Failed runs left out: 1" in done.stderr
    assert json.loads((tmp_path / "new" / "runs.jsonl").read_text())["seed"] == 2


def test_csv_has_a_row_for_each_run_or_point(path):
    runs = list(csv.DictReader(io.StringIO(cli("export", path, "--format", "csv").stdout)))
    assert [(run["instance"], run["algorithm"], int(run["seed"])) for run in runs] == KEYS
    points = cli("export", path, "--table", "fronts").stdout.splitlines()[1:]
    assert len(points) == sum(len(run_of(STUDY, key).values) for key in KEYS)


@pytest.mark.parametrize("name", ["r.h5", "link", "r.h5.journal"])
def test_export_never_writes_over_results(path, name):
    content = path.read_bytes()
    path.with_name("link").symlink_to(path)
    done = cli("export", path, "-o", path.with_name(name))
    assert (done.returncode, "left alone" in done.stderr) == (2, True)
    assert path.read_bytes() == content


def test_an_export_that_fails_keeps_the_earlier_one(tmp_path):
    earlier = tmp_path / "runs.jsonl"
    earlier.write_text("earlier")
    done = cli("export", tmp_path / "absent.h5", "-o", earlier)
    assert (done.returncode, "absent.h5" in done.stderr) == (2, True)
    assert (earlier.read_text(), list(tmp_path.iterdir())) == ("earlier", [earlier])


def test_status_shows_a_running_launch(tmp_path):
    label = "[bold]:cat:[/x]"
    study = study_of([SHOP], [replace(SINGLE, label=label), FRONT])
    with ResultsWriter(tmp_path / "r.h5", study) as writer:
        writer.add(run_of(study, RunKey("shop", label, 1)))
        writer.add(failure_of(RunKey("shop", "front", 2)))
        writer.note_activity(10.0, [RankActivity("a", 2, 5, 18.0), RankActivity("b", 1, 1, 3.0)])
        text = cli("status", tmp_path / "r.h5").stdout
    for expected in ("1 done, 1 failed, 2 left", "Running", label, "ValueError: no", "70%", "30%"):
        assert expected in text
    status = json.loads(cli("status", tmp_path / "r.h5", "--json").stdout)
    assert status["running"] is False
    assert status["algorithms"]["front"] == {"done": 0, "failed": 1, "left": 1, "cpu_seconds": 0}
    assert [launch["utilisation"] for launch in status["jobs"]] == [0.7]


def test_status_counts_the_latest_manifest_and_remembers_each_launch(path):
    for seconds in (1.0, 2.0):
        with ResultsWriter(path, study_of([SHOP], [FRONT], [2, 3])) as writer:
            for elapsed in (0.5, seconds):
                writer.note_activity(elapsed, [RankActivity("a", 1, 1, 0.5)])
    status = read_status(path)
    assert (status.total, status.others) == ((1, 0, 1, 0.25), 7)
    assert [launch.utilisation() for launch in status.launches] == [0.5, 0.25]


def test_verify_passes_sound_results_and_names_a_tampered_run(path):
    done = cli("verify", path)
    assert (done.returncode, "of 8 runs: all valid" in done.stdout) == (0, True)
    with h5py.File(path, "r+") as file:
        file["instances/0/start_ticks"][0] = 0
        file["solutions/total_flow_time"][-1] += 1
    done = cli("verify", path)
    assert done.returncode == 1
    assert "shop, single, seed 1: schedule 0: job 0, operation 1 starts at 0" in done.stdout
    assert "bakery, front, seed 2: schedule 0: total_flow_time is stored as" in done.stdout
    assert "faults in 2 of the runs" in done.stdout


def test_verify_finds_a_dominated_point_and_a_damaged_chunk(tmp_path):
    path, run = tmp_path / "r.h5", run_of(STUDY, KEYS[0])
    starts, values = run.start_ticks[0], run.values[0]
    with ResultsWriter(path, STUDY) as writer:
        writer.add(replace(run, values=[values, values + 1], start_ticks=[starts, starts + 1]))
        writer.add(run_of(STUDY, KEYS[-1]))
    with h5py.File(path) as file:
        chunk = file["instances/1/start_ticks"].id.get_chunk_info(0)
    with path.open("r+b") as stream:
        stream.seek(chunk.byte_offset + chunk.size // 2)
        stream.write(b"rot")
    with StoredResults(path) as stored:
        assert list(faults(stored, KEYS[0])) == [
            "schedule 1: another in its front dominates or equals it"
        ]
        assert "damaged" in next(faults(stored, KEYS[-1]))
