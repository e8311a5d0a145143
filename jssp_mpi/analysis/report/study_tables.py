"""The tables that say what was run, and what failed."""

from collections import Counter

from jssp_mpi.analysis.caveats import budget_text
from jssp_mpi.analysis.collection import Collection
from jssp_mpi.analysis.report.table import Table, number, text

_MOST_FAILURES = 50


def algorithms_table(collection: Collection) -> Table:
    counts = Counter((key.label, run.finished) for key, run in collection.runs.items())
    rows = [
        [
            *(text(label), text(variant.algorithm), text(budget_text(variant))),
            *(number(counts[label, True]), number(counts[label, False])),
            text(", ".join(variant.objectives).replace("_", " ")),
            text(", ".join(f"{name}={value}" for name, value in variant.parameters.items())),
        ]
        for label, variant in collection.variants.items()
    ]
    header = ["Label", "Method", "Budget", "Done", "Failed", "Objectives", "Parameters"]
    return Table("algorithms", "Algorithms", "The algorithms and their runs.", header, rows)


def failures_table(collection: Collection) -> Table:
    errors = Counter(
        (key.instance, key.label, run.record.error.strip().rpartition("\n")[2][:300])
        for key, run in collection.runs.items()
        if run.record.error is not None
    )
    rows = [
        [text(instance), text(label), number(count), text(error)]
        for (instance, label, error), count in errors.most_common(_MOST_FAILURES)
    ]
    caption = "The commonest errors. data/runs.csv has every failed run, with its traceback."
    return Table("failures", "Failed runs", caption, ["Instance", "Label", "Runs", "Error"], rows)
