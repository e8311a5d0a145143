"""An instance or a schedule never shows values of data that it no longer holds."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from jssp_mpi import InputError, Instance, Schedule, load_instance, solve

COPIES = [copy.copy, copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))]
USES = [
    lambda shop: solve(shop, "sa-manual", evaluations=50),
    lambda shop: Schedule(shop, np.array([0, 3, 0, 3])),
    lambda shop: shop.jobs,
    lambda shop: shop.due_ticks,
]


@pytest.fixture
def shop():
    return Instance.from_jobs([[(0, 3), (1, 3)], [(1, 3), (0, 3)]])


def makespan(shop):
    return solve(shop, "sa-manual", evaluations=200).best.makespan


@pytest.mark.parametrize("use", USES)
def test_a_used_instance_refuses_edits(shop, use):
    held, view = shop.durations, shop.durations[:1]
    use(shop)
    for array in (
        held,
        shop.durations,
        shop.machines,
        shop.job_offsets,
        shop.job_of,
        shop.job_work,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 30
    for values in (shop.jobs, shop.jobs[0], shop.whole_due_ticks[1]):
        with pytest.raises(TypeError, match="read-only"):
            values[0] = values[1]
    view[0] = 30
    assert (shop.durations[0], makespan(shop)) == (3, 6)


def test_an_edit_before_the_first_use_is_followed(shop):
    digest, work = shop.digest, shop.job_work
    shop.durations[shop.job_of == 0] = 30
    assert makespan(shop) == 60
    assert (shop.digest != digest, work[0], shop.job_work[0]) == (True, 6, 60)


def test_a_loaded_file_can_be_edited_even_under_a_built_in_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ft06").write_text("2 2\n0 3 1 3\n1 3 0 3\n")
    shop = load_instance("ft06")
    shop.durations[0] = 30
    assert makespan(shop) == 33


def test_due_dates_in_a_list_are_followed_until_the_first_use():
    dues = [5.0]
    shop = Instance.from_jobs([[(0, 9)]], due_dates=dues)
    dues[0] = 7.0
    assert Schedule(shop, np.array([0])).total_tardiness == 2
    dues[0] = 1.0
    assert shop.due_dates[0] == 7


@pytest.mark.parametrize("copied", [*COPIES, replace])
def test_a_copy_of_a_used_instance_follows_its_own_edits(shop, copied):
    assert makespan(shop) == 6
    other = copied(shop)
    other.durations[0] = 30
    assert (makespan(other), other.jobs[0][0], other.due_ticks[0]) == (33, (0, 30), 49.5)
    assert makespan(shop) == 6


def test_a_deep_copy_of_the_jobs_is_editable(shop):
    routes = copy.deepcopy(shop.jobs)
    routes[0][0] = (0, 30)
    assert makespan(Instance.from_jobs(routes)) == 33


@pytest.mark.parametrize(
    ("array", "value", "cause"),
    [
        ("durations", -1, "negative"),
        ("durations", 2**62, "overflow"),
        ("machines", 2, "from 0 to 1"),
        ("job_offsets", 9, "each job an operation"),
    ],
)
def test_an_edited_instance_is_checked_again(shop, array, value, cause):
    before, getattr(shop, array)[1] = getattr(shop, array)[1], value
    with pytest.raises(InputError, match=cause):
        makespan(shop)
    getattr(shop, array)[1] = before
    assert makespan(shop) == 6


@pytest.mark.parametrize(
    ("starts", "cause"),
    [
        ([0, 0, 0, 0], "before the job is ready"),
        ([0, 3, 1, 4], "overlap"),
        ([0, 3, 0, 3, 6], "5 start times"),
        ([0, 3.5, 0, 3], "whole"),
        ([[0, 3], [0, 3]], "flat"),
        ([0, 2**63 - 1, 0, 3], "overflow"),
    ],
)
def test_an_infeasible_schedule_has_no_values(shop, starts, cause):
    with pytest.raises(InputError, match=cause):
        Schedule(shop, np.array(starts))
    with pytest.raises(InputError, match=cause):
        Schedule.stored(shop, np.array(starts)).value("makespan")


@pytest.mark.parametrize("copied", [lambda original: original, *COPIES])
def test_a_schedule_cannot_be_edited_into_an_infeasible_one(shop, copied):
    starts = np.array([0, 3, 0, 3])
    schedule = copied(Schedule(shop, starts))
    starts[:] = 0
    schedule.completion_ticks[0] = 99
    for array in (schedule.start_ticks, schedule.instance.durations):
        with pytest.raises(ValueError, match="read-only"):
            array[1] = 0
    assert (schedule.makespan, schedule.starts) == (6, [[0, 3], [0, 3]])
