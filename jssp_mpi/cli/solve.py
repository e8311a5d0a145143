import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from jssp_mpi.cli.ranks import EXIT_FAILED, Threads, on_rank_0, thread_count
from jssp_mpi.errors import InputError
from jssp_mpi.runtime.stopping import EXIT_STOPPED, Stopped

if TYPE_CHECKING:
    from jssp_mpi.experiment.single_run import Result
    from jssp_mpi.runtime.crew import Crew


def command(
    instance: Annotated[str, typer.Argument(help="The name of a built-in instance, or a file.")],
    algorithm: Annotated[
        str, Option("--algorithm", "-a", help="A name that `algorithms` lists, or file.py:Name.")
    ] = "auto",
    objectives: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="What to minimise: one or more of makespan (the default), "
            "total_tardiness and total_flow_time.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="S",
            help="Stop after this many seconds. Without any limit, an algorithm "
            "runs to its own end, or for 10 seconds if it has none.",
        ),
    ] = None,
    evaluations: Annotated[
        float | None,
        Option(
            metavar="N",
            help="Stop after this many evaluations. Under this limit alone, "
            "a run can be repeated exactly.",
        ),
    ] = None,
    cpu_seconds: Annotated[
        float | None,
        Option(metavar="S", help="Stop after this much CPU time, summed over the threads."),
    ] = None,
    target: Annotated[
        float | None,
        Option(
            metavar="VALUE", help="Stop once this value is reached. Short for --set target=VALUE."
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="KEY=VALUE", help="Set a parameter of the algorithm. May be repeated."
        ),
    ] = None,
    seed: Annotated[int, Option(metavar="K", help="The seed of the random numbers.")] = 1,
    threads: Threads = None,
    format: Annotated[
        str | None, Option(help="The file's layout or decimal mark, if it can be read in two ways.")
    ] = None,
    name: Annotated[
        str | None, Option(help="The instance to take from a file that holds several.")
    ] = None,
    due_date_factor: Annotated[
        float | None,
        Option(help="A job with no due date is due at this multiple of its work. Default: 1.5."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the run as one JSON object.")] = False,
    gantt: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the best schedule in a .png, .svg or .pdf file."),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.csv", help="Write the schedules as CSV."),
    ] = None,
) -> None:
    """Solve one instance.

    Ctrl-C stops the search and gives the best schedule so far. Under mpirun, all ranks work on the
    one run.
    """

    def lead(crew: "Crew") -> int:
        from jssp_mpi.experiment.single_run import (
            RunFailed,
            checked_options,
            make_request,
            revision_of_choice,
            solve_with,
        )
        from jssp_mpi.formats.loading import load_instance

        settings = checked_options(
            time_limit=time_limit, evaluations=evaluations, cpu_seconds=cpu_seconds, seed=seed
        )
        shop = load_instance(instance, format=format, name=name, due_date_factor=due_date_factor)
        parameters = _parameters(assignments or [], target)
        request = make_request(shop, algorithm, parameters, objectives, settings)
        _check_outputs(instance, output, gantt)
        try:
            result = solve_with(crew, request, thread_count(threads), revision_of_choice(algorithm))
        except Stopped as reason:
            typer.echo(f"Stopped by {reason}.", err=True)
            return EXIT_STOPPED
        except RunFailed as failure:
            typer.echo(f"The run failed:\n{failure}", err=True, nl=False)
            return EXIT_FAILED
        stopped = bool(crew.stop)
        typer.echo(_as_json(result) if as_json else result)
        _save(result, output, gantt)
        if stopped:
            typer.echo(f"Stopped by {crew.stop.reason}; this is the best so far.", err=True)
        return EXIT_STOPPED if stopped else 0

    on_rank_0(lead)


def _parameters(assignments: list[str], target: float | None) -> dict[str, Any]:
    from jssp_mpi.manifest.yaml_nodes import parse_yaml

    parameters = {} if target is None else {"target": target}
    for assignment in assignments:
        key, _, text = map(str.strip, assignment.partition("="))
        if not (key and text):
            raise InputError(f"--set {assignment!r}: write key=value, as in --set alpha=0.95")
        if key in parameters:
            raise InputError(f"the parameter {key!r} is set twice")
        try:
            parameters[key] = parse_yaml(f"value: {text}").value["value"]
        except InputError as error:
            raise InputError(f"--set {assignment!r}: {error.cause}") from None
    return parameters


def _check_outputs(instance: str, output: Path | None, gantt: Path | None) -> None:
    """Check the output paths before the search, so that a mistake in one loses no result."""
    if gantt is not None:
        from jssp_mpi.analysis.figures import check_figure_path

        check_figure_path(gantt)
    if output is not None and output.suffix.lower() != ".csv":
        raise InputError("solve writes CSV, so name a .csv file; --json prints JSON", output)
    for path in filter(None, (output, gantt)):
        if path.exists() and os.path.exists(instance) and path.samefile(instance):
            raise InputError("this is the instance's own file; choose another name", path)
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
            raise InputError("cannot write a file there", path)


def _as_json(result: "Result") -> str:
    from jssp_mpi.storage.jsonl import json_line
    from jssp_mpi.storage.record import RunKey

    return json_line(
        RunKey(result.instance.name, result.algorithm, result.seed),
        result.objectives,
        result.solutions,
        evaluations=result.evaluations,
        cpu_seconds=result.cpu_seconds,
        revision=result.revision,
        best_known=result.best_known,
        beats_best_known=result.beats_best_known,
    )


def _save(result: "Result", output: Path | None, gantt: Path | None) -> None:
    from jssp_mpi.storage.disk import explained

    for path in filter(None, (output, gantt)):
        with explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
    if output is not None:
        from jssp_mpi.analysis.export import write_schedules_csv
        from jssp_mpi.storage.export import text_output

        with text_output(output) as stream:
            write_schedules_csv(result.solutions, result.objectives, stream)
    if gantt is not None:
        from jssp_mpi.analysis.figures import save_gantt

        save_gantt(result.best, gantt)
