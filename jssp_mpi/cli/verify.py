from pathlib import Path
from typing import Annotated

import typer


def command(results: Annotated[Path, typer.Argument(help="A results file.")]) -> None:
    """Check every stored schedule and its objective values.

    The exit status is 1 if any is wrong, or if one beats a proved lower bound.
    """
    from rich.console import Console
    from rich.progress import track

    from jssp_mpi.storage.reader import StoredResults
    from jssp_mpi.storage.verify import faults

    console = Console(stderr=True)
    with StoredResults(results, thorough=True) as stored:
        keys = list(stored.keys())
        shown = track(
            keys, "Verifying", console=console, transient=True, disable=not console.is_terminal
        )
        found = {key: wrong for key in shown if (wrong := list(faults(stored, key)))}
        schedules = int(stored.table["solutions"].sum())
        failed = len(stored.table) - len(keys)
        damaged = 0 if stored.journal is None else stored.journal.file.damaged_stretches
    for key, wrong in found.items():
        for fault in wrong:
            typer.echo(f"{key.instance}, {key.label}, seed {key.seed}: {fault}")
    if damaged:
        typer.echo(
            f"Damaged places in the journal: {damaged}. Resuming redoes the runs lost there."
        )
    verdict = (
        f"faults in {len(found):,} of the runs" if found else "all valid, with the right values"
    )
    typer.echo(f"Checked {schedules:,} schedules of {len(keys):,} runs: {verdict}.")
    if failed:
        typer.echo(f"Failed runs, which have no schedules: {failed:,}.")
    if found or damaged:
        raise typer.Exit(1)
