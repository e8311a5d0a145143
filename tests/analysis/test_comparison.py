import math

import pandas as pd
import pytest
from pytest import approx
from studies import PAIR, store_values

from jssp_mpi.analysis import Settings, open_results
from jssp_mpi.analysis.point_files import read_points
from jssp_mpi.analysis.report.comparison_tables import ComparisonTables
from jssp_mpi.analysis.report.latex import to_latex
from jssp_mpi.analysis.report.verdict import verdict
from jssp_mpi.errors import InputError

# Normalised by the bounds (10, 100) and (30, 300): A has (0, 1/2) and (1/2, 0), and B has (1, 1).
FRONTS = {("x", "A"): [[(10, 200), (20, 100)]], ("x", "B"): [[(30, 300)]]}


@pytest.fixture
def compare(tmp_path):
    def compare(runs, settings=None, **options):
        path = store_values(tmp_path / f"{len(list(tmp_path.iterdir()))}.h5", runs, **options)
        return open_results(path, settings=settings)

    return compare


def ladder(instances, seeds, steps=(("slow", 20), ("fast", 0), ("fair", 10))):
    return {
        (f"i{i}", label): [100 + step + seed for seed in range(seeds)]
        for i in range(instances)
        for label, step in steps
    }


def points(*rows):
    return pd.DataFrame([("x", *row) for row in rows], columns=["instance", *PAIR])


def test_indicators_share_their_instances_bounds_and_reference_front(compare):
    results = compare(FRONTS, objectives=PAIR)
    table = results.indicators
    assert table["hypervolume"].tolist() == approx([1.1**2 - 0.5**2, 0.1**2])
    assert table["igd"].tolist() == approx([0, math.hypot(1, 0.5)])
    assert table["mid"][1] == approx(math.hypot(30, 300))
    assert table["coverage"].tolist() == [1, 0]
    assert results.comparison().coverage["coverage"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("settings", "hypervolumes", "igd_of_a"),
    [
        ({"reference_point": [2, 3]}, [6 - 0.25, 2], 0),
        ({"normalisation": "reference"}, [0.21, 0], 0),
        ({"normalisation": "none"}, [22 * 220 - 10 * 100, 2 * 20], 0),
        ({"bounds": points((0, 0), (100, 1000))}, [1 - 0.01, 0.64], 0),
        ({"reference_front": points((10, 100))}, [0.96, 0.01], 0.5),
    ],
)
def test_overrides(compare, settings, hypervolumes, igd_of_a):
    table = compare(FRONTS, Settings(**settings), objectives=PAIR).indicators
    assert table["hypervolume"].tolist() == approx(hypervolumes)
    assert table["igd"][0] == approx(igd_of_a)


def test_an_override_that_fits_no_run_is_not_silent(compare):
    settings = Settings(reference_front=points((1, 1)).assign(total_tardiness=0))
    assert "reference front has no rows" in compare(FRONTS, settings, objectives=PAIR).warnings[0]
    with pytest.raises(InputError, match="3 values"):
        compare(FRONTS, Settings(reference_point=[1, 1, 1]), objectives=PAIR).comparison().means()


@pytest.mark.parametrize("normalisation", ["runs", "reference", "none"])
def test_runs_that_all_found_the_same_point(compare, normalisation):
    runs = {("x", label): [(5, 7)] * 4 for label in "AB"}
    comparison = compare(runs, Settings(normalisation=normalisation), objectives=PAIR).comparison()
    assert comparison.summary["hypervolume"].tolist() == approx([1.21, 1.21])
    assert comparison.within_instances()["note"].tolist() == ["all ties"]
    assert verdict(comparison).headline == "A tie: A, B"


def test_a_clear_winner(compare):
    results = compare(ladder(8, 5), best_known=100)
    comparison = results.comparison()
    assert comparison.summary[["relative_error", "mean_rank"]].T.to_dict("list") == {
        "fast": [2, 1],
        "fair": [12, 2],
        "slow": [22, 3],
    }
    across = comparison.across_instances()
    assert across["better"].tolist() == ["fast", "fair", "fast"]
    assert across["p_holm"].tolist() == approx([3 * 2 / 2**8] * 3)
    assert across["wins"].tolist() == [0, 0, 8]
    assert comparison.within_instances()["p_holm"].tolist() == approx([3 * 2 / 252] * 24)
    assert verdict(comparison).headline == "fast wins, by 10.00 percentage points in relative error"
    assert results.warnings == []
    latex = to_latex(ComparisonTables(comparison).by_instance("relative_error"))
    dagger = r"\rlap{$^\dagger$}"
    assert rf"i0 & 22.00{dagger} & \textbf{{2.00}} & 12.00{dagger} \\" in latex


def test_a_higher_hypervolume_is_the_better(compare):
    runs = {("x", a): [(v + s, v + s) for s in range(5)] for a, v in (("far", 50), ("near", 10))}
    outcome = verdict(compare(runs, objectives=PAIR).comparison())
    assert outcome.headline.startswith("near wins")
    assert "rank-sum" in outcome.detail


def test_a_lead_without_evidence_is_no_win(compare):
    outcome = verdict(compare(ladder(3, 1)).comparison())
    assert outcome.headline.startswith("fast leads")
    assert outcome.detail.endswith("too few instances.")


def test_an_instance_that_one_algorithm_lacks_is_left_out_of_the_means(compare):
    results = compare({**ladder(1, 1), ("hard", "fast"): [900]}, best_known=100)
    assert results.comparison().summary.loc["fast", "relative_error"] == 0
    assert any(note.endswith("no run of: hard.") for note in results.warnings)
    disjoint = compare({("x", "A"): [1], ("y", "B"): [2]}).comparison()
    assert verdict(disjoint).headline == "No overall ranking"


def test_without_a_best_known_value_the_best_found_serves_and_is_named(compare):
    results = compare({("x", "A"): [50, 60]})
    assert results.indicators["relative_error"].tolist() == [0, 20]
    assert "no best known makespan for x" in results.warnings[0]


def test_a_best_tardiness_of_zero(compare):
    results = compare({("x", "A"): [0, 2], ("x", "B"): [8, 0]}, objectives=("total_tardiness",))
    assert results.comparison().summary["deviation_index"].to_dict() == {"A": 12.5, "B": 50}


@pytest.mark.parametrize(
    "budgets", [{"fast": {"evaluations": 200}}, {"fast": {}, "slow": {}, "fair": {}}]
)
def test_unequal_budgets_are_flagged(compare, budgets):
    (warning,) = compare(ladder(1, 1), best_known=100, budgets=budgets).warnings
    assert warning.startswith("Unequal budgets")


@pytest.mark.parametrize(
    ("content", "message"),
    [("makespan\n1\n", "line 1: the header"), (f"instance,{','.join(PAIR)}\nx,1,two\n", "line 2")],
)
def test_a_bad_file_of_points_is_named_by_line(tmp_path, content, message):
    (tmp_path / "p.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_points(tmp_path / "p.csv")
