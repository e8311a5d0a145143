"""A program written against release dc5b37c, which uses all of its documented interface.

It must run unchanged on every later release, so add to it, but never adapt it. It writes into the
working folder.
"""

import contextlib
import io
import json
import math
import pickle
import runpy
import sys
from pathlib import Path

import h5py
import numpy as np
from matplotlib.figure import Figure

import jssp_mpi
from jssp_mpi import InputError, Instance, Result, RunFailed, Schedule, analysis, toolkit
from jssp_mpi.algorithms import plugins
from jssp_mpi.analysis import figures, indicators, statistics

THREE = ["makespan", "total_tardiness", "total_flow_time"]
OWN = '''
from jssp_mpi.toolkit import *


def walk(search: Search, length: int = 2) -> None:
    order = search.order_of_jobs(search.instance.job_of)
    while not search.done and search.progress < 1:
        other = search.shift_job(search.exchange(search.random_order()))
        order = search.crossover(order, other) if search.rng.integers(length) else other
        assert len(search.evaluate(order)) == len(search.objectives)
        assert search.front.values.shape == (len(search.front.orders), 3)


def sample(context: Context, step: int) -> TaskResult:
    assert not context.stop[0] and isinstance(context.budget, Budget) and context.seed >= 0
    assert context.instance.operation_count and context.objectives
    search = Search(context)
    walk(search)
    return search.result(steps=step)


def idle(context):
    return TaskResult("idle", 0, {"idlers": 1})


class Sampling(Algorithm):
    """Random schedules."""

    tasks: int = 2
    revision: int = 7
    objective_counts = (1, 2, 3)
    makespan_only = False
    ends_by_itself = False

    def warm_up(self, objectives):
        pass

    def cost(self, instance, budget):
        return 1.0

    def plan(self, run: Run) -> Plan:
        (idler,) = yield [Task(idle, (), Budget(evaluations=0))]
        assert idler.value == "idle" and run.budget and run.objectives and run.rng.random() < 1
        results = yield [Task(sample, (2,), each) for each in run.split(self.tasks, fraction=0.5)]
        assert 0 < run.progress < 1 and run.counters["steps"] == 2 * self.tasks
        front = merged(result.value for result in results)
        assert isinstance(front, Front)
        return front.starts(run.instance)


def broken(search):
    raise ValueError("on purpose")
'''
MANIFEST = """
output: out/study.h5
instances: ["la0[1-2]", {file: tiny.txt, name: tiny, format: standard, due_date_factor: 1.5}]
format: standard
objectives: [makespan, total_flow_time]
due_date_factor: 1.5
seeds: [1, 5]
threads: auto
budget: {evaluations: 60, cpu_seconds: 100}
algorithms:
  - {name: own.py:Sampling, tasks: [2, 3]}
  - {name: own.py:walk, label: walker, budget: {evaluations: 40}}
  - {name: own.py:walk, label: single, objectives: makespan}
"""
ANNEALER = "pilots initial_acceptance final_acceptance coverage alpha"
EQUILIBRIUM = f"{ANNEALER} equilibrium_alpha slope_tolerance max_cycles"
REHEATED = f"{EQUILIBRIUM} reheats patience cold reheat_level"
MANUAL = "initial_temperature final_temperature alpha beta chain_length chain_moves"
CHAOTIC = f"{ANNEALER} restarts patience cold descent"
SCATTER = "population elite diverse generations"
PARAMETERS = {
    "auto": "target",
    "tabu": "target tenure patience chains",
    "ts-pr": "target tenure patience population generations",
    "pareto": "target population generations makespan_share front_size",
    "sa-manual": MANUAL,
    "sa": ANNEALER,
    "sase": EQUILIBRIUM,
    "sarh": REHEATED,
    "sapc": f"{REHEATED} chaos_after",
    "psa": f"{EQUILIBRIUM} chains stages",
    "cmosa": f"{CHAOTIC} starts",
    "cmota": f"{CHAOTIC} starts gamma",
    "amosa": f"{MANUAL} archive_size starts descent",
    "ss-ls": f"{SCATTER} descent",
    "ss-cmosa": f"{SCATTER} {CHAOTIC} reheat_level",
    "ss-cmota": f"{SCATTER} {CHAOTIC} reheat_level gamma",
}


@contextlib.contextmanager
def raises(kind):
    try:
        yield
    except kind:
        return
    raise AssertionError(f"no {kind.__name__}")


def command(line, status=0):
    """Run `python -m jssp_mpi LINE` in this process, and return what it printed."""
    sys.argv, printed = ["jssp-mpi", *line.split()], io.StringIO()
    with contextlib.redirect_stdout(printed):
        try:
            runpy.run_module("jssp_mpi", run_name="__main__")
        except SystemExit as end:
            assert end.code == status, (line, end.code)
    return printed.getvalue()


def use_instances_and_solve():
    assert jssp_mpi.__version__
    tight = jssp_mpi.load_instance("ft06", format=None, name="tight", due_date_factor=1.2)
    assert (tight.name, tight.job_count, tight.machine_count) == ("tight", 6, 6)
    assert (tight.digest, tight.job_work[0]) == (jssp_mpi.load_instance("MT06").digest, 26)
    tiny = Instance.from_jobs([[(0, 3), (1, 2)], [(1, 4)]], "tiny", job_names=("a", "b"))
    assert (tiny.jobs[1], tiny.job_name(1), tiny.machine_name(1)) == ([(1, 4)], "b", "1")
    assert (tiny.to_units(3), tiny.ticks_per_unit, tiny.due_ticks[1]) == (3, 1, 6)
    same = Instance("same", tiny.job_offsets, tiny.machines, tiny.durations, 2)
    schedule = Schedule(same, np.array([0, 4, 0]))
    assert (schedule.starts, schedule.completion_ticks) == ([[0, 4], [0]], [6, 4])
    assert (schedule.makespan, schedule.total_tardiness, schedule.total_flow_time) == (6, 0, 10)
    assert schedule.values(THREE) == (6, 0, 10) and schedule.value("makespan") == 6

    result = jssp_mpi.solve(tiny, time_limit=60, cpu_seconds=60, evaluations=500, threads=1)
    assert isinstance(result, Result) and result.best.makespan == 6
    front = jssp_mpi.solve("ft06", "cmosa", objectives=THREE, evaluations=1e3, seed=2, pilots=2)
    assert front.values.shape == (len(front.solutions), 3) and front.trace.shape[1] == 5
    assert (front.instance.name, front.algorithm, front.seed) == ("ft06", "cmosa", 2)
    assert list(front.objectives) == THREE and front.evaluations <= 1000 and front.ranks == (0,)
    assert front.cpu_seconds > 0 and front.wall_seconds > 0 and isinstance(front.counters, dict)
    with raises(InputError):
        jssp_mpi.solve("ft06", "no-such-algorithm")
    with raises(RunFailed):
        jssp_mpi.solve("ft06", "own.py:broken", evaluations=10)


def use_plugins():
    assert {*PARAMETERS, "cp-sat", "nsga2", "spea2", "moead", "mopso"} <= {*plugins.known_names()}
    for name, parameters in PARAMETERS.items():
        assert set(parameters.split()) <= plugins.load_algorithm(name).model_fields.keys(), name
    sampling = plugins.load_algorithm("own.py:Sampling", folder=Path())
    assert plugins.identity("SA") == "sa"
    assert plugins.identity("own.py:Sampling", Path()).startswith("own.py:Sampling@")
    plugins.install(pickle.loads(pickle.dumps(plugins.sources())))
    assert issubclass(sampling, toolkit.Algorithm)
    assert jssp_mpi.solve("ft06", sampling(tasks=3), evaluations=60).counters["steps"] == 6
    walker = toolkit.from_function(sys.modules[sampling.__module__].walk)
    assert jssp_mpi.solve("ft06", walker(length=3), evaluations=20).evaluations == 20


def use_a_study():
    tally = jssp_mpi.run_experiment("study.yaml", None, threads=1, walltime="2h", progress=False)
    assert (tally.skipped, tally.done, tally.failed, tally.left) == (0, 24, 0, 0)
    assert (str(tally.output), tally.stopped_by) == ("out/study.h5", None) and tally.wall_seconds
    with h5py.File(tally.output) as file:
        run = {name: column[0] for name, column in file["runs"].items()}
        instance = file[f"instances/{run['instance']}"]
        ends = instance["start_ticks"][run["first_schedule"]] + instance["durations"]
        assert file["solutions/makespan"][run["first_solution"]] == ends.max()
        assert (file.attrs["version"], instance.attrs["upper_bound"]) == (1, 666)
        assert json.loads(file["variants/parameters"][0]) == {"tasks": 2, "revision": 7}
        assert "host" in json.loads(file["environments"][run["environment"]])
        assert json.loads(file["jobs"][0])["ranks"][0]["threads"] == 1
    with jssp_mpi.open_results(tally) as results:
        assert len(results.runs) == 24


def use_analysis():
    settings = analysis.Settings(
        normalisation="runs", reference_point=1.2, alpha=0.05, bounds=None, reference_front=None
    )
    results = analysis.open_results("out/study.h5", settings=settings)
    assert isinstance(results, analysis.Results) and isinstance(results.warnings, list)
    key = {"instance", "algorithm", "seed"}
    assert key | {"status", "makespan", "relative_error", "error"} <= {*results.runs}
    assert key | {"solution", "makespan"} <= {*results.fronts}
    assert {"job", "step", "machine", "start", "end", "duration"} <= {*results.schedules}
    assert {"evaluations", "cpu_seconds", "makespan"} <= {*results.traces}
    assert len(results.operations("la01", "single", 5)) == 50 and len(results.indicators) == 24
    assert len(results.comparisons) == 2
    comparison = results.comparison(["makespan", "total_flow_time"], 1.5)
    assert isinstance(comparison, analysis.Comparison) and len(comparison.summary) == 3
    metric, objectives = comparison.metrics[0], comparison.objectives
    assert (metric, comparison.means(metric).shape) == ("hypervolume", (3, 3))
    assert len(comparison.instances) == len(comparison.algorithms) == 3
    assert len(comparison.across_instances(metric)) == 3
    assert len(comparison.within_instances(metric)) == 9
    assert len(comparison.friedman(metric).mean_ranks) == 3 and len(comparison.coverage)
    assert len(comparison.yardsticks["la01"].reference_front)

    schedule, fronts = results.schedule("la01", "walker", 1, 0), comparison.fronts("la01")
    figure = Figure()
    axes = figure.subplots(6)
    figures.plot_gantt(axes[0], schedule)
    figures.plot_fronts(axes[1], fronts, objectives, show=None)
    figures.plot_attainment(axes[2], fronts, objectives, show=None)
    traces = comparison.traces("la01")
    figures.plot_convergence(axes[3], traces, objectives, show="makespan", effort="evaluations")
    figures.plot_boxes(axes[4], comparison.samples("la01", metric), title="Hypervolume")
    figures.plot_critical_difference(axes[5], {"a": 1.2, "b": 1.8}, critical_difference=0.5)
    assert figures.critical_path(schedule) and figures.check_figure_path("a.svg") == "svg"
    figures.save_figure(figure, "all.svg")
    figures.save_gantt(schedule, "gantt.svg")
    results.close()
    jssp_mpi.run_experiment("small.yaml", progress=False)
    with analysis.open_results("small.h5") as small:
        assert analysis.write_report(small, "written").samefile("written/index.html")


def use_indicators_and_statistics():
    front, reference = [[0, 1], [1, 0]], [[0, 0]]
    assert math.isclose(indicators.hypervolume(front, 2), 3)
    for name in ("gd", "igd", "igd_thesis", "igd_plus", "epsilon_additive"):
        assert getattr(indicators, name)(front, reference) == 1, name
    assert math.isclose(indicators.gd_thesis(front, reference), math.sqrt(2) / 2)
    assert (indicators.coverage(reference, front), indicators.spread(front, front)) == (1, 0)
    assert (indicators.spacing(front), indicators.mid(front)) == (0, 1)
    assert indicators.front_size(front) == 2
    assert math.isclose(indicators.relative_error(110, 100), 10)
    low, high = [1, 2, 3, 4, 5, 6], [7, 9, 11, 13, 15, 17]
    assert math.isclose(statistics.rank_sum(low, high).p, 2 / 924)
    assert math.isclose(statistics.signed_rank(low, high, alpha=0.05).p, 2 / 64)
    assert list(statistics.holm([0.01, 0.04])) == [0.02, 0.04]
    assert list(statistics.friedman([[1, 2, 3]] * 5).mean_ranks) == [1, 2, 3]


def use_the_command_line():
    assert jssp_mpi.__version__ in command("--version") and "solve" in command("--help")
    solved = command(
        "solve tiny.txt -a tabu --objectives makespan --time-limit 60 --evaluations 1e3 "
        "--cpu-seconds 60 --target 6 --set tenure=4 --seed 2 --threads 1 --format standard "
        "--name renamed --due-date-factor 1.3 --json --gantt plan.svg -o plan.csv"
    )
    run = json.loads(solved)
    assert {"instance", "algorithm", "seed", "evaluations", "cpu_seconds", "objectives"} <= {*run}
    assert run["solutions"][0]["values"] == [6] and len(run["solutions"][0]["starts"]) == 2
    assert Path("plan.csv").read_text("utf-8-sig").startswith("solution,job,step,machine,start")
    command("solve ft06 --algorithm own.py:broken --evaluations 5 --output no.csv", status=1)
    command("solve no-such-instance", status=2)

    assert "24 done, 0 to run" in command("study.yaml --dry-run")
    command("run study.yaml -o out/study.h5 --threads auto --walltime 15m")
    status = json.loads(command("status out/study.h5 --json"))
    assert [status[k] for k in ("done", "failed", "left", "others", "running")] == [24, 0, 0, 0, 0]
    assert status["algorithms"]["walker"]["done"] == 6 and status["jobs"][0]["utilisation"] > 0
    assert "24 done" in command("status out/study.h5") and command("verify out/study.h5")
    assert len(command("export out/study.h5 --format jsonl").splitlines()) == 24
    for table in ("runs", "fronts", "schedules"):
        command(f"export small.h5 -f csv --table {table} -o {table}.csv")
    page = command(
        "report small.h5 -o report --normalisation reference --bounds fronts.csv "
        "--reference-point 1.2 --reference-front fronts.csv --alpha 0.1"
    )
    assert Path(page.strip()).is_file()

    script = command(
        "submit study.yaml -o other.h5 -N 1 -n 2 --ntasks-per-node 2 -c 1 -t 90 -p batch -A lab "
        "-J name --threads 1 --launcher mpirun --setup true --max-requeues 3 --dry-run -- --mem=4G"
    )
    spelt_out = command(
        "submit study.yaml --output other.h5 --nodes 1 --ntasks 2 --ntasks-per-node 2 "
        "--cpus-per-task 1 --time 90 --partition batch --account lab --job-name name --threads 1 "
        "--launcher mpirun --setup true --max-requeues 3 --dry-run -- --mem=4G"
    )
    assert script == spelt_out and "#SBATCH --mem=4G" in script
    command("init starter.yaml")
    assert "0 done" in command("starter.yaml --dry-run")
    assert json.loads(command("instances ft06 --format standard --json"))["upper_bound"] == 55
    assert json.loads(command("algorithms sa --json"))["parameters"]["alpha"]["default"] == 0.99
    assert "instances" in json.loads(command("schema"))["properties"]


if __name__ == "__main__":
    Path("own.py").write_text(OWN)
    Path("study.yaml").write_text(MANIFEST)
    Path("tiny.txt").write_text("2 2\n0 3 1 2\n1 4\n")
    Path("small.yaml").write_text(
        "instances: tiny.txt\nbudget: {evaluations: 9}\nalgorithms: own.py:walk"
    )
    use_instances_and_solve()
    use_plugins()
    use_a_study()
    use_analysis()
    use_indicators_and_statistics()
    use_the_command_line()
    print("The released interface works.")
