"""Runs what a manifest asks for and its results file does not yet hold."""

import os
import time
from dataclasses import dataclass, replace
from pathlib import Path

from jssp_mpi.experiment.backlog import Backlog, customised
from jssp_mpi.experiment.progress import Progress
from jssp_mpi.experiment.single_run import checked_options
from jssp_mpi.manifest.loading import Experiment, load_manifest
from jssp_mpi.runtime.crew import Crew, lead_or_serve
from jssp_mpi.runtime.dispatcher import Dispatcher
from jssp_mpi.runtime.launch import detect_launch
from jssp_mpi.runtime.stopping import Stop, parse_walltime
from jssp_mpi.storage.writer import ResultsWriter

_ACTIVITY_SECONDS = 1.0


@dataclass(frozen=True)
class Tally:
    """How a job left its study. It serves as the results file's path: `open_results(tally)`.

    Of the manifest's runs, `skipped` were finished before, `done` and `failed` are this job's, and
    `left` remain because it was `stopped_by` a signal or a time limit.
    """

    output: Path
    skipped: int
    done: int
    failed: int
    left: int
    wall_seconds: float
    stopped_by: str | None

    def __fspath__(self) -> str:
        return str(self.output)


def run_experiment(
    manifest: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    walltime: float | str | None = None,
    progress: bool = True,
) -> Tally:
    """Run a manifest, or resume it, as the command does. `walltime` is seconds, or like "2h".

    Under mpirun every rank must call this, and all return the same. Ctrl-C raises
    `KeyboardInterrupt` once the finished runs are published.
    """
    stop = Stop()

    def lead(crew: Crew) -> Tally:
        count = checked_options(threads=threads).threads
        stop.keep_within(None if walltime is None else parse_walltime(str(walltime)))
        experiment = load_manifest(manifest)
        experiment = replace(experiment, threads=count or experiment.threads)
        return run_study(crew, experiment, output, progress)

    with stop.on_signals():
        tally = lead_or_serve(lead, stop, detect_launch())
    if tally.stopped_by == "SIGINT":
        raise KeyboardInterrupt
    return tally


def run_study(
    crew: Crew,
    experiment: Experiment,
    output: str | os.PathLike[str] | None,
    show_progress: bool,
) -> Tally:
    began = time.monotonic()
    path = experiment.output if output is None else Path(output).expanduser()
    with ResultsWriter(path, experiment.study, customised(experiment)) as writer:
        backlog = Backlog(experiment, writer.finished)
        progress = Progress(backlog, show_progress)
        if backlog:
            needed = {label for _, label in backlog.left}
            rehearsals = [
                (experiment.algorithms[variant.label], variant.objectives)
                for variant in experiment.study.variants
                if variant.label in needed
            ]
            crew.prepare(experiment.threads, rehearsals)
            with progress.shown(crew.threads):
                _dispatch(Dispatcher(crew, backlog, writer), writer, progress)
    left = len(backlog) - progress.done - progress.failed
    return Tally(
        path,
        backlog.total - len(backlog),
        progress.done,
        progress.failed,
        left,
        time.monotonic() - began,
        crew.stop.reason if left else None,
    )


def _dispatch(dispatcher: Dispatcher, writer: ResultsWriter, progress: Progress) -> None:
    began = noted = time.monotonic()
    for ended in dispatcher.run():
        if ended is not None:
            writer.add(ended.record)
            progress.count(ended.record)
        progress.refresh()
        if (now := time.monotonic()) > noted + _ACTIVITY_SECONDS:
            writer.note_activity(now - began, dispatcher.activity())
            noted = now
    writer.note_activity(time.monotonic() - began, dispatcher.activity())
