"""What a reader must know before trusting a comparison."""

from jssp_mpi.analysis.collection import Collection, some_of
from jssp_mpi.analysis.comparison import Comparison
from jssp_mpi.problem.objectives import MAKESPAN
from jssp_mpi.storage.record import Variant

_UNITS = {"evaluations": "evaluations", "cpu_seconds": "CPU s", "wall_seconds": "s"}


def budget_text(variant: Variant) -> str:
    limits = [
        f"{limit:,.12g} {_UNITS[name]}" for name, limit in sorted(variant.budget.items()) if limit
    ]
    return " or ".join(limits) or "no budget"


def study_caveats(collection: Collection) -> list[str]:
    failed = sum(not run.finished for run in collection.runs.values())
    missing = collection.planned - len(collection.runs)
    notes = list(collection.notes)
    if missing:
        notes.append(
            f"The study is unfinished: {missing:,} of {collection.planned:,} runs have no result."
        )
    if failed:
        notes.append(f"{failed:,} of {collection.planned:,} runs failed, and count nowhere.")
    return notes


def comparison_caveats(collection: Collection, comparison: Comparison) -> list[str]:
    notes = _fairness(collection, comparison)
    common = set(comparison.common_instances)
    if partial := [name for name in comparison.instances if name not in common]:
        notes.append(
            "Overall means and ranks leave out the instances that some algorithm has no run of: "
            f"{some_of(partial)}."
        )
    counts = comparison.indicators.groupby(["instance", "algorithm"]).size()
    uneven = counts.groupby("instance").nunique() > 1
    if uneven.any():
        notes.append(
            f"The algorithms have unequal numbers of runs on {some_of(list(uneven.index[uneven]))}."
        )
    unknown = [name for name in comparison.instances if comparison.best_known(name) is None]
    if unknown and comparison.objectives == MAKESPAN:
        notes.append(
            f"There is no best known makespan for {some_of(unknown)}: the relative error there is "
            "to the best that these runs found."
        )
    return notes + _unused_overrides(comparison)


def _fairness(collection: Collection, comparison: Comparison) -> list[str]:
    if len(comparison.algorithms) < 2:
        return []
    variants = [collection.variants[label] for label in comparison.algorithms]
    budgets = {budget_text(variant) for variant in variants}
    if len(budgets) > 1 or not any(variants[0].budget.values()):
        seconds = comparison.indicators.groupby("algorithm")["cpu_seconds"].mean()
        spent = [
            f"{v.label} ({budget_text(v)}; used {seconds[v.label]:,.3g} CPU s a run)"
            for v in variants
        ]
        return [f"Unequal budgets: {some_of(spent, 12)}."]
    processors = {
        run.record.environment.get("cpu")
        for instance in comparison.instances
        for runs in comparison.runs_of(instance).values()
        for run in runs
    }
    if len(processors) > 1 and not variants[0].budget.get("evaluations"):
        return ["The runs had the same time, but on different kinds of CPU."]
    return []


def _unused_overrides(comparison: Comparison) -> list[str]:
    sticks, settings = comparison.yardsticks, comparison.settings
    overrides = (
        ("reference front has", settings.reference_front, "given_front"),
        ("bounds have", settings.bounds, "given_bounds"),
    )
    return [
        f"The given {what} no rows with these objectives for {some_of(lacking)}: "
        "the default serves there."
        for what, table, given in overrides
        if table is not None
        and (lacking := [name for name, stick in sticks.items() if not getattr(stick, given)])
    ]
