import griffe
import pytest
from api_reference import PAGE, all_gaps, gaps, page, public_objects

import jssp_mpi


def test_the_reference_is_up_to_date():
    assert [each.name for each in public_objects()["jssp_mpi"]] == jssp_mpi.__all__
    assert PAGE.read_text(encoding="utf-8") == page(), "run `make docs`"


def test_everything_public_is_described():
    assert all_gaps() == []


@pytest.mark.parametrize(
    ("source", "gap"),
    [
        ("def f() -> None: pass", "f has no docstring"),
        ("def f(x) -> None: 'Do.'", "f does not describe the parameters x"),
        ("def f() -> int: 'Do.'", "f has no Returns section"),
        ("def f() -> None:\n 'Do.'\n raise ValueError", "f has no Raises section"),
        ("class f:\n 'A thing.'\n size: int = 1", "f.size has no docstring"),
        (
            "def f() -> None:\n '''Do.\n\n Parameters\n ----------\n x : int\n     Gone.\n '''",
            "f describes x, which it does not take",
        ),
    ],
)
def test_each_kind_of_gap_is_found(source, gap):
    with griffe.temporary_visited_module(source) as module:
        assert list(gaps(module["f"], "f")) == [gap]
