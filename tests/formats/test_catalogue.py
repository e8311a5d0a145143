import json
from collections import Counter

import numpy as np
import pytest

from jssp_mpi.cli import instances as instances_command
from jssp_mpi.errors import InputError
from jssp_mpi.formats.catalogue import bounds_of, built_in, entries
from jssp_mpi.formats.loading import load_instance, load_instances
from jssp_mpi.problem.instance import Instance


def test_every_instance_agrees_with_its_entry():
    families = Counter(name.rstrip("0123456789") for name in entries())
    assert families == dict(ft=3, la=40, abz=5, orb=10, swv=20, yn=4, ta=80, dmu=80)
    for name, entry in entries().items():
        instance = built_in(name)
        assert instance.digest == entry.digest
        routes = np.sort(instance.machines.reshape(entry.jobs, entry.machines))
        assert (routes == np.arange(entry.machines)).all()
        loads = np.bincount(instance.machines, instance.durations)
        assert max(*loads, *instance.job_work) <= entry.lower_bound <= entry.upper_bound
    assert len({built_in(name).digest for name in entries()}) == 242


@pytest.mark.parametrize(
    "pair",
    ["mt06 ft06", "MT05 ft20", "MT20 ft20", "ft6 ft06", "orb1 orb01", "YN01 yn1", "TA1 ta01"],
)
def test_other_spellings(pair):
    spelling, name = pair.split()
    assert load_instance(spelling).name == name


def test_unknown_names_get_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'dmu"):
        load_instance("dnu41")


def test_bounds_follow_content_not_name():
    routes = built_in("ft06").jobs
    assert bounds_of(Instance.from_jobs(routes, "mine")) == (55, 55)
    assert bounds_of(Instance.from_jobs([routes[1], *routes[1:]], "ft06")) is None


def test_a_file_hides_a_built_in_name_but_says_so(tmp_path, caplog):
    (tmp_path / "ft06").write_text("1 1\n0 5\n")
    assert load_instances("ft06", folder=tmp_path)[0].jobs == [[(0, 5)]]
    assert "differs from the built-in" in caplog.text


def test_instances_command(capsys):
    instances_command.command()
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 243
    assert lines[1].split()[:7] == ["ft06", "6", "6", "36", "55", "55", "Fisher"]
    instances_command.command(["YN04"], as_json=True)
    assert json.loads(capsys.readouterr().out)["upper_bound"] == 967


def test_or_library_collection(shared_formats):
    instances = load_instances(shared_formats / "jobshop1.txt")
    assert len(instances) == 82
    for instance in instances:
        assert instance.jobs == built_in(instance.name).jobs


def test_taillards_files(shared_formats):
    instances = load_instances("tai*.txt", folder=shared_formats)
    assert [each.jobs for each in instances] == [built_in(f"ta{n:02}").jobs for n in range(1, 81)]


@pytest.mark.parametrize(
    ("file", "name"), [("cscmax_20_15_1.txt", "dmu45"), ("orb07", "orb07"), ("la01.json", "la01")]
)
def test_single_files(shared_formats, file, name):
    assert load_instance(shared_formats / file).jobs == built_in(name).jobs


@pytest.mark.parametrize(
    ("file", "jobs", "operations", "optimum"),
    [("bel09.txt", 651, 4409, 534_811), ("dct-short-100-10000-3.txt", 2169, 10_000, 600_000)],
)
def test_ragged_files(shared_formats, file, jobs, operations, optimum):
    instance = load_instance(shared_formats / file)
    assert (instance.job_count, instance.operation_count) == (jobs, operations)
    assert 0.99 * optimum <= np.bincount(instance.machines, instance.durations).max() <= optimum
