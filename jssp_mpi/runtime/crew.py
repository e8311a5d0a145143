"""Rank 0's view of all threads on all ranks. Without a launcher there is only its own pool."""

import pickle
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Queue
from typing import Any, TypeVar

from jssp_mpi.algorithms import plugins
from jssp_mpi.errors import InputError
from jssp_mpi.problem.instance import Instance
from jssp_mpi.runtime.cpus import Seat, own_seat, ranks_by_node, share_cpus
from jssp_mpi.runtime.launch import Launcher, death_watch
from jssp_mpi.runtime.messages import (
    Assignment,
    Dismiss,
    Goodbye,
    Halt,
    KeepInstance,
    Parcel,
    Prepare,
    Ready,
    Reply,
    WarmUp,
)
from jssp_mpi.runtime.mpi import Link, take_all
from jssp_mpi.runtime.pool import Pool, failure_of
from jssp_mpi.runtime.stopping import EXIT_STOPPED, Stop
from jssp_mpi.runtime.warm_up import Rehearsal, distinct, warm_up
from jssp_mpi.runtime.worker import TICK_SECONDS, Worker

Outcome = TypeVar("Outcome")

_GOODBYE_SECONDS = 20.0


def lead_or_serve(
    work: Callable[["Crew"], Outcome], stop: Stop, launch: Launcher | None
) -> Outcome:
    """Rank 0 does the `work` and the others serve it. All return, or raise, what it does."""
    with death_watch(launch):
        return _take_part(work, stop, None if launch is None else Link(launch))


def _take_part(work: Callable[["Crew"], Outcome], stop: Stop, link: Link | None) -> Outcome:
    seats = [own_seat()] if link is None else link.gather(own_seat())
    if link is not None and link.rank > 0:
        outcome = Worker(link, stop).serve()
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome
    crew = Crew(seats, link, stop)
    try:
        outcome = work(crew)
    except BaseException as error:
        told = error if isinstance(error, InputError) else RuntimeError(f"rank 0: {error!r}")
        crew.dismiss(told)
        raise
    crew.dismiss(outcome)
    return outcome


class Crew:
    """`threads` holds each rank's count, once `prepare` has been called."""

    def __init__(self, seats: list[Seat], link: Link | None, stop: Stop) -> None:
        self.seats = seats
        self.stop = stop
        self.threads: list[int] = []
        self._link = link
        self._inbox: Queue[Any] = Queue()
        self._pool = Pool(self._inbox, stop)
        self._workers = range(1, len(seats))
        self._instances: dict[Instance, tuple[int, set[int]]] = {}
        self._assignments_away = 0
        self._halted = False

    def prepare(self, threads: int | None, rehearsals: Iterable[Rehearsal]) -> None:
        """Start the threads and warm the kernels. One rank per node goes first, and compiles."""
        self.threads = share_cpus(self.seats, threads)
        kinds = distinct(rehearsals)
        if self._workers:
            sources, pickled = plugins.sources(), _pickled_algorithms(kinds)
            for rank in self._workers:
                self._tell([rank], Prepare(self.threads[rank], sources, pickled))
        self._pool.start(self.threads[0])
        followers = {first: others for first, *others in ranks_by_node(self.seats)}
        self._tell(followers.keys() - {0}, WarmUp())
        warm_up(kinds, True, lambda: self._inbox.put(Ready(0)))
        cold = len(self.seats)
        while cold and not self.stop:
            for rank, error in self._messages(TICK_SECONDS, eager=True):
                if error is not None:
                    host = self.seats[rank].host
                    raise InputError(f"rank {rank} on {host} cannot load an algorithm: {error}")
                cold -= 1
                self._tell(followers.get(rank, ()), WarmUp())

    def send(self, rank: int, assignment: Assignment) -> None:
        """Send a task to a rank. Exactly one reply will come, even if the task cannot be sent."""
        if rank == 0:
            self._pool.submit(assignment)
            return
        number, holders = self._instances.setdefault(
            assignment.instance, (len(self._instances), set())
        )
        if rank not in holders:
            holders.add(rank)
            self._tell([rank], KeepInstance(number, assignment.instance))
        try:
            pickled = pickle.dumps(
                (assignment.task, number, *assignment[3:]), pickle.HIGHEST_PROTOCOL
            )
        except Exception as error:
            error.add_note("A task must pickle to go to another rank: no lambda, no local class.")
            self._inbox.put(Reply(assignment.ticket, failure_of(error)))
            return
        self._tell([rank], Parcel(assignment.ticket, pickled))
        self._assignments_away += 1

    def receive(self, seconds: float = TICK_SECONDS) -> list[Reply]:
        """Return the replies that have come, after waiting at most `seconds` for the first."""
        messages = self._messages(seconds, eager=self._assignments_away > 0)
        return [self._opened(each) for each in messages if isinstance(each, Reply | Parcel)]

    def halt(self) -> None:
        """Stop the kernels of all ranks."""
        self.stop.request("the end of the work")
        if not self._halted:
            self._halted = True
            self._tell(self._workers, Halt(self.stop.reason))

    def dismiss(self, outcome: Any) -> None:
        self.halt()
        self._tell(self._workers, Dismiss(outcome))
        self._pool.close()
        if self._link is None:
            return
        present, deadline = len(self._workers), time.monotonic() + _GOODBYE_SECONDS
        while present:
            messages = self._messages(TICK_SECONDS, eager=True)
            present -= sum(isinstance(message, Goodbye) for message in messages)
            if present and time.monotonic() > deadline:
                self._link.abort(EXIT_STOPPED)
        self._link.close()

    def _tell(self, ranks: Iterable[int], message: Any) -> None:
        if self._link is not None:
            for rank in ranks:
                self._link.send(rank, message)

    def _messages(self, seconds: float, eager: bool) -> list[Any]:
        if self._link is None:
            return take_all(self._inbox, seconds)
        messages = self._link.receive(self._inbox, seconds, eager)
        for message in messages:
            if isinstance(message, Halt):
                self.stop.request(message.reason)
        return [message for message in messages if not isinstance(message, Halt)]

    def _opened(self, message: Reply | Parcel) -> Reply:
        if isinstance(message, Reply):
            return message
        self._assignments_away -= 1
        try:
            return pickle.loads(message.pickled)
        except Exception as error:
            return Reply(message.ticket, failure_of(error))


def _pickled_algorithms(rehearsals: list[Rehearsal]) -> list[bytes]:
    """Skip algorithms that do not pickle. They can still run, because plans stay on rank 0."""
    pickled = []
    for rehearsal in rehearsals:
        with suppress(Exception):
            pickled.append(pickle.dumps(rehearsal))
    return pickled
