from dataclasses import replace

import h5py
import pytest
from stores import (
    BAKERY,
    FRONT,
    ROUTES,
    SHOP,
    SINGLE,
    expected_runs,
    failure_of,
    keys_of,
    run_of,
    store,
    stored_runs,
    study_of,
)

from jssp_mpi.errors import InputError
from jssp_mpi.problem.instance import Instance
from jssp_mpi.storage import batches
from jssp_mpi.storage.reader import StoredResults
from jssp_mpi.storage.resume import Choices
from jssp_mpi.storage.writer import ResultsWriter, finished_runs

STUDY = study_of()
FIRST, SECOND = keys_of(STUDY)[:2]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "r.h5"


def test_additions_run_alone_and_removals_keep_their_runs(path):
    before = study_of([SHOP], [SINGLE], [1, 2], "before")
    after = study_of([BAKERY], [FRONT], [3], "after")
    store(path, before)
    with ResultsWriter(path, after) as writer:
        assert writer.finished == finished_runs(path, after) == set(keys_of(before))
        writer.add(run_of(after, keys_of(after)[0]))
    assert stored_runs(path) == expected_runs(after) + expected_runs(before)
    with StoredResults(path) as stored:
        assert keys_of(stored.planned) == keys_of(after)
        assert sorted(stored.study.seeds) == [1, 2, 3]
        assert stored.hdf5.history.manifests == ["before", "after"]
    with pytest.raises(InputError, match="alpha"):
        store(path, study_of(variants=[replace(SINGLE, parameters={"alpha": 0.5})]))


def test_a_launch_with_nothing_to_do_leaves_the_file_untouched(path):
    content = store(path, STUDY).read_bytes()
    assert store(path, STUDY).read_bytes() == content


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": {"alpha": 0.8}}, "'single': parameter alpha was 0.9, and is now 0.8"),
        ({"parameters": {}}, "parameter alpha was 0.9, and is now not set"),
        ({"algorithm": "sase"}, "the algorithm was sa, and is now sase"),
        ({"budget": {"evaluations": 200}}, "budget evaluations was 100, and is now 200"),
        ({"budget": {"evaluations": 100, "cpu_seconds": 1}}, "cpu_seconds was not set"),
        ({"objectives": ("total_flow_time",)}, "were [makespan], and are now [total_flow_time]"),
        (replace(SHOP, due_date_factor=1.3), "'shop': due_date_factor was 1.5, and is now 1.3"),
        (replace(BAKERY, due_dates=(4.5, 7.0)), "job crème was 2.25, and is now 7.0"),
        (Instance.from_jobs(ROUTES[:2], "shop"), "it had 3 jobs, and now has 2"),
        (Instance.from_jobs([*ROUTES[:2], [(1, 4)]], "shop"), "job 2 had 2 operations"),
        (
            Instance.from_jobs([*ROUTES[:2], [(1, 5), (2, 0)]], "shop"),
            "operation 0 of job 2 took 4 on machine 1, and now takes 5 on machine 1",
        ),
    ],
)
def test_a_change_under_an_old_name_is_refused_with_what_differs(path, change, message):
    content = store(path, STUDY, keys_of(STUDY)[::2]).read_bytes()
    if isinstance(change, dict):
        changed = study_of(variants=[replace(SINGLE, **change)])
    else:
        changed = study_of([change])
    for attempt in (store, finished_runs):
        with pytest.raises(InputError) as refusal:
            attempt(path, changed)
        assert message in str(refusal.value)
    assert path.read_bytes() == content
    assert list(path.parent.iterdir()) == [path]


def test_what_has_no_finished_run_may_change_and_loses_its_batches(path):
    with ResultsWriter(path, STUDY) as writer:
        writer.add(failure_of(FIRST))
        writer.add_batch(SECOND, "old")
    mended = study_of(
        [Instance.from_jobs(ROUTES[:2], "shop")],
        [replace(SINGLE, parameters={"alpha": 0.5}, objectives=FRONT.objectives)],
    )
    with ResultsWriter(path, mended) as writer:
        assert writer.batches(SECOND) == []
    assert stored_runs(store(path, mended)) == expected_runs(mended)


def test_edited_code_of_an_own_algorithm_is_warned_of_once_and_recorded(path, caplog):
    for code in ("a1", "b2", "b2"):
        store(
            path,
            study_of(variants=[replace(SINGLE, algorithm=f"my.py:Own@{code}", revision=code)]),
            [FIRST],
        )
    assert caplog.text.count("The code of my.py:Own has changed") == 1
    with StoredResults(path) as stored:
        assert stored.variants["single"].algorithm == "my.py:Own@a1+b2"


def test_the_same_settings_in_other_spellings_are_accepted(path):
    store(path, study_of(variants=[replace(SINGLE, parameters={"a": (1, 2), "b": 2})]), [FIRST])
    again = replace(SINGLE, parameters={"b": 2.0, "a": (1, 2)}, budget={"evaluations": 1e2})
    assert finished_runs(path, study_of(variants=[again])) == {FIRST}


def test_a_parameter_of_a_later_release_is_accepted_at_its_default_alone(path):
    store(path, STUDY, [FIRST])
    later = study_of(variants=[replace(SINGLE, parameters={"alpha": 0.9, "new": 1})])
    with pytest.raises(InputError, match="parameter new was not set, and is now 1"):
        finished_runs(path, later, Choices({"single": {"new"}}))
    with ResultsWriter(path, later, Choices({"single": {"alpha"}})) as writer:
        assert writer.finished == {FIRST}
    with pytest.raises(InputError, match="parameter new was 1, and is now 2"):
        store(path, study_of(variants=[replace(SINGLE, parameters={"alpha": 0.9, "new": 2})]))


@pytest.mark.parametrize("kind", ["text", "hdf5", "cut short", "folder"])
def test_what_is_not_ours_is_never_overwritten(path, kind):
    if kind == "hdf5":
        with h5py.File(path, "w") as file:
            file["theirs"] = [1, 2, 3]
    elif kind == "folder":
        path.mkdir()
    else:
        path.write_bytes(b"my thesis" if kind == "text" else store(path, STUDY).read_bytes()[:5000])
    before = path.stat()
    with pytest.raises(InputError, match=r"left alone|damaged"):
        store(path, STUDY)
    assert (path.stat().st_ino, path.stat().st_size) == (before.st_ino, before.st_size)
    assert list(path.parent.iterdir()) == [path]


def test_a_file_put_in_its_place_during_the_launch_is_not_overwritten(path):
    with pytest.raises(InputError), ResultsWriter(path, STUDY) as writer:
        writer.add(run_of(STUDY, FIRST))
        path.rename(path.with_name("moved.h5"))
        path.write_text("my thesis")
    assert path.read_text() == "my thesis"
    path.with_name("moved.h5").replace(path)
    assert stored_runs(path) == expected_runs(STUDY, [FIRST])


def test_links_and_permissions_outlive_a_publish(path):
    store(path, STUDY, [FIRST]).chmod(0o640)
    link = path.with_name("link.h5")
    link.symlink_to(path)
    store(link, STUDY)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert stored_runs(path) == expected_runs(STUDY)


def test_a_retry_replaces_a_failure_and_a_finished_run_is_never_replaced(path):
    for error in ("first", "second"):
        with ResultsWriter(path, STUDY) as writer:
            assert writer.finished == set()
            writer.add(failure_of(FIRST, error))
        assert [run["error"] for run in stored_runs(path)] == [error]
    with ResultsWriter(path, STUDY) as writer:
        writer.add(run_of(STUDY, FIRST))
        writer.add(replace(run_of(STUDY, FIRST), evaluations=1))
        writer.add(failure_of(FIRST))
    assert stored_runs(path) == expected_runs(STUDY, [FIRST])


def test_batches_come_back_in_order_until_their_run_ends(path):
    for number in range(3):
        with ResultsWriter(path, STUDY) as writer:
            for key in (FIRST, SECOND):
                assert writer.batches(key) == [(key, n) for n in range(number)]
                writer.add_batch(key, (key, number))
    with ResultsWriter(path, STUDY) as writer:
        writer.add(failure_of(FIRST))
    with ResultsWriter(path, STUDY) as writer:
        assert (len(writer.batches(FIRST)), len(writer.batches(SECOND))) == (0, 3)
        writer.add(run_of(STUDY, SECOND))
    assert list(path.parent.iterdir()) == [path]


def test_batches_after_a_damaged_one_are_dropped(path):
    with ResultsWriter(path, STUDY) as writer:
        for payload in ("first", "second", "third"):
            writer.add_batch(FIRST, payload)
    log = path.with_name("r.h5.batches")
    log.write_bytes(log.read_bytes().replace(b"second", b"sekond"))
    for expected in (["first"], ["first", "again"]):
        with ResultsWriter(path, STUDY) as writer:
            assert writer.batches(FIRST) == expected
            writer.add_batch(FIRST, "again")


def test_batches_do_not_outlive_their_results_file(path):
    with ResultsWriter(path, STUDY) as writer:
        writer.add_batch(FIRST, "old")
    path.unlink()
    with ResultsWriter(path, STUDY) as writer:
        assert writer.batches(FIRST) == []


def test_batches_of_finished_runs_do_not_pile_up(path, monkeypatch):
    monkeypatch.setattr(batches, "_SPARE_BYTES", 0)
    study = study_of([SHOP], [SINGLE], range(30))
    lasting, *passing = keys_of(study)
    with ResultsWriter(path, study) as writer:
        for number, key in enumerate(passing):
            writer.add_batch(lasting, number)
            writer.add_batch(key, bytes(10_000))
            writer.add(run_of(study, key))
        assert path.with_name("r.h5.batches").stat().st_size < 30_000
    with ResultsWriter(path, study) as writer:
        assert writer.batches(lasting) == list(range(29))
