from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from jssp_mpi.errors import InputError


class ExportFormat(StrEnum):
    jsonl = "jsonl"
    csv = "csv"


class ExportTable(StrEnum):
    runs = "runs"
    fronts = "fronts"
    schedules = "schedules"


def command(
    results: Annotated[Path, typer.Argument(help="A results file.")],
    format: Annotated[
        ExportFormat | None,
        typer.Option(
            "--format",
            "-f",
            help="The default is csv with --table or -o FILE.csv, and otherwise jsonl.",
        ),
    ] = None,
    table: Annotated[
        ExportTable | None,
        typer.Option(
            help="What a row of the CSV is: a run (the default), a point of a front, "
            "or an operation of a schedule."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The file to write. Default: standard output."),
    ] = None,
) -> None:
    """Write the stored runs as JSON lines or CSV."""
    from jssp_mpi.storage.export import text_output, write_jsonl
    from jssp_mpi.storage.reader import StoredResults

    if format is None:
        named_csv = output is not None and output.suffix.lower() == ".csv"
        format = ExportFormat.csv if table or named_csv else ExportFormat.jsonl
    if format is ExportFormat.jsonl and table:
        raise InputError("--table goes with --format csv; a JSON line holds a whole run")
    with text_output(None if str(output) in ("-", "/dev/stdout") else output) as stream:
        if format is ExportFormat.csv:
            from jssp_mpi.analysis.export import write_csv

            write_csv([results], (table or ExportTable.runs).value, stream)
            return
        with StoredResults(results) as stored:
            write_jsonl(stored, stream)
            if failed := len(list(stored.keys(failed=True))):
                typer.echo(f"Failed runs left out: {failed:,}. `status` shows why.", err=True)
