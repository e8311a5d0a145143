"""The algorithms of a study, compared on the runs that can be compared."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pandas as pd

from jssp_mpi.analysis import statistics
from jssp_mpi.analysis.collection import Collection, StoredRun, some_of
from jssp_mpi.analysis.indicators import Points, coverage, non_dominated
from jssp_mpi.analysis.metrics import METRICS, measure_fronts, measure_values
from jssp_mpi.analysis.noise import NOISE, without_noise
from jssp_mpi.analysis.rows import KEY_COLUMNS
from jssp_mpi.analysis.settings import Settings, Yardstick, yardstick
from jssp_mpi.errors import InputError
from jssp_mpi.problem.objectives import MAKESPAN, Objectives

_TEST_COLUMNS = ["first", "second", "p", "p_holm", "effect", "better", "note"]


class Comparison:
    """Finished runs with the same objectives and the same due-date factor.

    Where a method takes a `metric`, it is one of `metrics`, by default the first.
    """

    def __init__(
        self,
        collection: Collection,
        objectives: Objectives,
        due_date_factor: float,
        runs: Iterable[StoredRun],
        settings: Settings,
    ) -> None:
        self.objectives = objectives
        self.due_date_factor = due_date_factor
        self.settings = settings
        self._collection = collection
        self._runs: defaultdict[str, list[StoredRun]] = defaultdict(list)
        for run in runs:
            self._runs[run.key.instance].append(run)
        self.instances = list(self._runs)
        labels = {run.key.label for runs in self._runs.values() for run in runs}
        self.algorithms = [label for label in collection.variants if label in labels]

    def __repr__(self) -> str:
        return (
            f"Comparison({', '.join(self.objectives)}; due-date factor {self.due_date_factor:g}: "
            f"{len(self.algorithms)} algorithms, {len(self.instances)} instances)"
        )

    def best_known(self, instance: str) -> float | None:
        known = self._collection.instances[instance].upper_bound
        return known if self.objectives == MAKESPAN else None

    def runs_of(self, instance: str) -> dict[str, list[StoredRun]]:
        """Each algorithm's runs of an instance. The list is empty where it has none."""
        if instance not in self._runs:
            raise InputError(f"no run of {instance!r} here (there are: {some_of(self.instances)})")
        runs: dict[str, list[StoredRun]] = {label: [] for label in self.algorithms}
        for run in self._runs[instance]:
            runs[run.key.label].append(run)
        return runs

    def fronts(self, instance: str) -> dict[str, list[Points]]:
        """Each algorithm's fronts, one a run, with a column for each of `objectives`."""
        return {label: [r.front for r in runs] for label, runs in self.runs_of(instance).items()}

    def traces(self, instance: str) -> dict[str, list[Points]]:
        """Each algorithm's traces: rows of evaluations, CPU seconds and each objective's best."""
        return {label: [r.trace for r in runs] for label, runs in self.runs_of(instance).items()}

    @cached_property
    def yardsticks(self) -> dict[str, Yardstick]:
        """Each instance's bounds, reference point and reference front; none for one objective."""
        if len(self.objectives) == 1:
            return {}
        return {
            name: yardstick(
                name, self.objectives, np.vstack([r.front for r in runs]), self.settings
            )
            for name, runs in self._runs.items()
        }

    @cached_property
    def indicators(self) -> pd.DataFrame:
        """A row for each run, with every metric."""
        frames = []
        for name, runs in self._runs.items():
            fronts = [run.front for run in runs]
            if len(self.objectives) == 1:
                values = np.array([front.min() for front in fronts])
                columns = measure_values(self.objectives[0], values, self.best_known(name))
            else:
                columns = measure_fronts(fronts, self.yardsticks[name])
            keys = pd.DataFrame([run.key for run in runs], columns=KEY_COLUMNS)
            frames.append(keys.assign(**columns, cpu_seconds=[r.record.cpu_seconds for r in runs]))
        return pd.concat(frames, ignore_index=True)

    @property
    def metrics(self) -> list[str]:
        return list(self.indicators.columns[len(KEY_COLUMNS) :])

    def samples(self, instance: str, metric: str | None = None) -> dict[str, Points]:
        """Each algorithm's values on an instance, one a run where the metric is defined."""
        values = self.indicators[self._metric(metric)].to_numpy(np.float64)
        picked = {
            label: values[self._places.get((instance, label), [])] for label in self.algorithms
        }
        return {label: sample[~np.isnan(sample)] for label, sample in picked.items()}

    def means(self, metric: str | None = None) -> pd.DataFrame:
        """Instances x algorithms: the mean over the seeds."""
        means = self._means[self._metric(metric)].unstack("algorithm")
        return means.reindex(index=self.instances, columns=self.algorithms)

    @cached_property
    def common_instances(self) -> list[str]:
        """Those on which every algorithm has a run. Overall means and ranks use no others."""
        return list(self.means("cpu_seconds").dropna().index)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each algorithm, best first: its mean rank, and each metric's overall mean."""
        summary = pd.DataFrame({name: self.means(name).dropna().mean() for name in self.metrics})
        summary.insert(1, "mean_rank", self.friedman().mean_ranks)
        costs = without_noise(self._costs(summary[self.metrics[0]], None))
        return summary.iloc[np.argsort(costs, kind="stable")]

    def friedman(self, metric: str | None = None) -> statistics.Friedman:
        """Friedman's test on the common instances. Mean ranks are in the order of `algorithms`."""
        costs = self._costs(self.means(metric).dropna(), metric)
        return statistics.friedman(costs, self.settings.alpha)

    def across_instances(self, metric: str | None = None) -> pd.DataFrame:
        """Wilcoxon's signed-rank test for each pair, on its means of the instances that both ran.

        `effect` is the rank-biserial correlation, positive where `first` is better.
        """
        costs = dict(zip(self.algorithms, self._costs(self.means(metric), metric).T, strict=True))
        pairs = list(combinations(self.algorithms, 2))
        tests, counts = [], []
        for first, second in pairs:
            both = ~np.isnan(costs[first] + costs[second])
            ours, theirs = costs[first][both], costs[second][both]
            tests.append(statistics.signed_rank(ours, theirs, self.settings.alpha))
            gains = statistics.gains(ours, theirs)
            counts.append([np.sum(gains > 0), np.sum(gains == 0), np.sum(gains < 0)])
        table = pd.DataFrame(self._corrected(pairs, tests, 0.0), columns=_TEST_COLUMNS)
        return table.join(pd.DataFrame(counts, columns=["wins", "ties", "losses"]))

    def within_instances(self, metric: str | None = None) -> pd.DataFrame:
        """The rank-sum test for each instance and pair, corrected within each instance.

        `effect` is Vargha and Delaney's A12, above 0.5 where `first` is better.
        """
        rows = []
        for instance in self.instances:
            present = {a: runs for a, runs in self.samples(instance, metric).items() if len(runs)}
            pooled = without_noise(self._costs(np.concatenate([[], *present.values()]), metric))
            ends = np.cumsum([len(runs) for runs in present.values()], dtype=int)
            costs = dict(zip(present, np.split(pooled, ends)[:-1], strict=True))
            pairs = list(combinations(costs, 2))
            samples = [(costs[first], costs[second]) for first, second in pairs]
            tests = statistics.rank_sums(samples, self.settings.alpha)
            rows += [(instance, *row) for row in self._corrected(pairs, tests, 0.5)]
        return pd.DataFrame(rows, columns=["instance", *_TEST_COLUMNS])

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """For each instance and ordered pair, C(first, second) of the fronts merged over seeds."""
        rows = []
        for instance in self.instances:
            fronts = self.fronts(instance)
            merged = {label: non_dominated(np.vstack(f)) for label, f in fronts.items() if f}
            rows += [
                (instance, first, second, coverage(merged[first], merged[second]))
                for first, second in permutations(merged, 2)
            ]
        return pd.DataFrame(rows, columns=["instance", "first", "second", "coverage"])

    @cached_property
    def _places(self) -> dict[Any, Any]:
        return self.indicators.groupby(["instance", "algorithm"]).indices

    @cached_property
    def _means(self) -> pd.DataFrame:
        table = self.indicators.set_index(["instance", "algorithm"])[self.metrics]
        means, sizes = (each.groupby(level=[0, 1]).mean() for each in (table, table.abs()))
        # Errors above and below the best known value may cancel, and leave only noise.
        return means.mask(means.abs() < NOISE * sizes, 0.0)

    def _metric(self, metric: str | None) -> str:
        if metric is not None and metric not in self.metrics:
            raise InputError(f"unknown metric {metric!r} (known: {', '.join(self.metrics)})")
        return metric or self.metrics[0]

    def _costs(self, values: Any, metric: str | None) -> Points:
        return METRICS[self._metric(metric)].sign * np.asarray(values, dtype=np.float64)

    def _corrected(
        self, pairs: Sequence[tuple[str, str]], tests: list[statistics.Difference], neutral: float
    ) -> list[tuple[Any, ...]]:
        rows = []
        adjusted = statistics.holm([test.p for test in tests])
        for (first, second), test, p_holm in zip(pairs, tests, adjusted, strict=True):
            ahead = first if test.effect > neutral else second
            better = ahead if p_holm < self.settings.alpha * (1 - NOISE) else None
            rows.append((first, second, test.p, p_holm, test.effect, better, test.note))
        return rows
