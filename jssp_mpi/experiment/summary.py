"""What the `run` command prints: the list of a dry run, and the summary at the end."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from jssp_mpi.experiment.backlog import Backlog
from jssp_mpi.experiment.outcomes import Outcomes
from jssp_mpi.experiment.study_run import Tally
from jssp_mpi.experiment.text import Column, clock, counted, mixed_revisions, table
from jssp_mpi.storage.reader import StoredResults
from jssp_mpi.storage.record import Study


def closing_summary(tally: Tally) -> Iterator[str]:
    """A launch that was stopped has no time to read its results back, so it gets no table."""
    if not tally.left:
        with StoredResults(tally.output) as stored:
            yield from Outcomes(stored).lines()
            yield from mixed_revisions(stored.revisions())
        yield ""
    counts = f"{counted(tally.done, 'run')} done in {clock(tally.wall_seconds)}"
    for number, what in (
        (tally.skipped, "skipped"),
        (tally.failed, "failed"),
        (tally.left, "left"),
    ):
        counts += f", {number:,} {what}" if number else ""
    yield f"{counts}. Results: {tally.output}"


def dry_run(study: Study, backlog: Backlog, output: Path) -> Iterator[str]:
    variants = study.variants
    columns = {
        "algorithm": [each.label for each in variants],
        "revision": [each.revision for each in variants],
        "objectives": [", ".join(each.objectives) for each in variants],
        "budget": [_pairs(each.budget) or "its own end" for each in variants],
        "parameters": [_pairs(each.parameters) for each in variants],
    }
    yield from table([Column(*column, is_text=True) for column in columns.items()])
    yield ""
    yield f"instances: {', '.join(each.instance.name for each in study.instances)}"
    seeds = study.seeds
    in_sequence = len(seeds) > 2 and seeds == list(range(seeds[0], seeds[0] + len(seeds)))
    yield "seeds: " + (f"{seeds[0]} to {seeds[-1]}" if in_sequence else ", ".join(map(str, seeds)))
    yield f"output: {output}"
    yield (
        f"{counted(len(study.instances), 'instance')} x {counted(len(variants), 'algorithm')} x "
        f"{counted(len(seeds), 'seed')} = {counted(backlog.total, 'run')}: "
        f"{backlog.total - len(backlog):,} done, {len(backlog):,} to run"
    )


def _pairs(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())
