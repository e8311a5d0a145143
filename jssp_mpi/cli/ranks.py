"""What `run` and `solve` share: every rank starts them, and rank 0 alone reads and writes."""

import signal
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from jssp_mpi.errors import InputError
from jssp_mpi.runtime.launch import LaunchError, detect_launch, is_worker
from jssp_mpi.runtime.stopping import SIGNALS, Stop

if TYPE_CHECKING:
    from jssp_mpi.runtime.crew import Crew

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2

Threads = Annotated[
    str | None,
    typer.Option(metavar="N", help="Threads of each rank. auto shares a node's CPUs among them."),
]


def thread_count(text: str | None) -> int | None:
    """None for auto."""
    from jssp_mpi.experiment.single_run import checked_options

    return checked_options(threads=None if text == "auto" else text).threads


def on_rank_0(work: Callable[["Crew"], int]) -> None:
    """Exit with the status that `work` returns."""
    stop = Stop()
    # What is restored afterwards: a late signal must not change the exit status.
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    with stop.on_signals():
        from jssp_mpi.runtime.crew import lead_or_serve

        try:
            status = lead_or_serve(work, stop, detect_launch())
        except (InputError, RuntimeError) as error:
            if isinstance(error, LaunchError) or not is_worker():
                raise
            status = EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED
    raise typer.Exit(status)
