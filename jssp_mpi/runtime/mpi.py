"""The message layer: all of the project's MPI calls."""

import ctypes
import math
import os
import pickle
import re
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty, Queue
from typing import Any, NoReturn

from jssp_mpi.runtime.launch import MPICH, OPEN_MPI, SRUN, Launcher, LaunchError, detect_launch

# MPI's blocking calls spin, so a rank polls. After a silence of t it sleeps sqrt(t x this),
# which balances the cost of the polls against the delay of the message that ends the silence.
_POLL_COST_SECONDS = 50e-6
_LONGEST_PAUSE = 0.01
# A long message moves only while its sender polls too.
_SENDING_PAUSE = 0.25e-3
_MESSAGES_PER_POLL = 64
_SIGN_OFF_SECONDS = 2.0


class Link:
    """Carries pickled messages between ranks, first in first out. One thread may use it."""

    def __init__(self, launch: Launcher) -> None:
        self._mpi = _initialise(launch)
        self._world = self._mpi.COMM_WORLD.Dup()
        _unlink_shared_memory()
        self.rank: int = self._world.rank
        self._status = self._mpi.Status()
        self._sending: list[tuple[Any, bytes]] = []
        self._last_traffic = time.monotonic()

    def gather(self, value: Any) -> list[Any]:
        return self._world.gather(value)

    def send(self, rank: int, message: Any) -> None:
        """Start sending a message. This never blocks."""
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        request = self._world.Isend(data, rank)
        if not request.Test():
            self._sending.append((request, data))
        self._last_traffic = time.monotonic()

    def receive(self, inbox: Queue[Any], seconds: float, eager: bool) -> list[Any]:
        """Wait for what other ranks send or threads put in `inbox`, for at most `seconds`.

        Without `eager`, nothing urgent can come from another rank, so it is looked for just once.
        """
        deadline = time.monotonic() + seconds
        while not (messages := self._poll()):
            now = time.monotonic()
            pause = deadline - now
            if pause <= 0:
                break
            if self._sending:
                pause = _SENDING_PAUSE
            elif eager:
                silence = now - self._last_traffic
                pause = min(math.sqrt(silence * _POLL_COST_SECONDS), _LONGEST_PAUSE)
            if messages := take_all(inbox, pause):
                return messages
        return messages + take_all(inbox, 0)

    def close(self) -> None:
        self._mpi.Request.Waitall([request for request, _ in self._sending])
        self._world.Free()

    def abort(self, status: int) -> NoReturn:
        self._mpi.COMM_WORLD.Abort(status)
        os._exit(status)

    def _poll(self) -> list[Any]:
        if self._sending:
            self._sending = [each for each in self._sending if not each[0].Test()]
        messages: list[Any] = []
        while len(messages) < _MESSAGES_PER_POLL:
            # A probe that misses may be the one that fetches the message, so ask twice.
            found = self._world.Improbe(status=self._status)
            found = found or self._world.Improbe(status=self._status)
            if found is None:
                break
            data = bytearray(self._status.Get_count())
            found.Recv(data)
            messages.append(pickle.loads(data))
            self._last_traffic = time.monotonic()
        return messages


def take_all(inbox: Queue[Any], seconds: float) -> list[Any]:
    """Return what is in the inbox, after waiting at most `seconds` for it to hold something.

    It is not a `SimpleQueue`, because up to Python 3.12 a short time-out on that can wait for ever.
    """
    try:
        first = inbox.get(timeout=seconds)
    except Empty:
        return []
    return [first, *(inbox.get() for _ in range(inbox.qsize()))]


def exit_at_once(status: int) -> NoReturn:
    """Skip Python's clean-up, but shut MPI down properly if it was started."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized():
        mpi.Finalize()
        _sign_off_with_mpich()
    os._exit(status)


def _sign_off_with_mpich() -> None:
    """Send PMI's last message, or mpirun takes this rank for crashed and kills the others.

    MPICH sends it from a C exit handler, but LLVM's handlers would crash a thread that compiles.
    """
    launch = detect_launch()
    if launch is not None and launch.name == MPICH:
        # Older libraries have signed off already, and closed the socket.
        with (
            suppress(KeyError, ValueError, OSError),
            socket.socket(fileno=int(os.environ["PMI_FD"])) as launcher,
        ):
            launcher.settimeout(_SIGN_OFF_SECONDS)
            launcher.sendall(b"cmd=finalize\n")
            launcher.recv(64)


def _initialise(launch: Launcher) -> Any:
    mpi = _load_library(launch)
    vendor = mpi.get_vendor()[0]
    # Checked first, because a library under a foreign launcher may crash as it starts.
    foreign = {
        OPEN_MPI: "MPICH" in vendor,
        MPICH: vendor == "Open MPI",
        SRUN: vendor == "Open MPI" and not {"PMIX_RANK", "PMI_RANK"} & os.environ.keys(),
    }
    if foreign.get(launch.name):
        raise _mismatch(launch, vendor)
    if not mpi.Is_initialized():
        mpi.Init_thread(mpi.THREAD_FUNNELED)
    if launch.size not in (None, mpi.COMM_WORLD.size):
        raise _mismatch(launch, vendor)
    return mpi


def _unlink_shared_memory() -> None:
    """All ranks have mapped MPICH's segment by now, so it needs its name no longer.

    A killed launch would leave it behind, and a requeued one would then fail to start.
    """
    with suppress(OSError):
        maps = Path("/proc/self/maps").read_text(errors="replace")
        for name in set(re.findall(r"/dev/shm/mpich_\w*shm_\w+$", maps, re.MULTILINE)):
            Path(name).unlink(missing_ok=True)


def _load_library(launch: Launcher) -> Any:
    chosen = {"MPI4PY_LIBMPI", "MPI4PY_MPIABI"} & os.environ.keys()
    if launch.name == OPEN_MPI and not chosen and "mpi4py.MPI" not in sys.modules:
        # Left to itself, mpi4py would take the mpich package's library before the system's.
        for library in (os.path.join(sys.prefix, "lib", "libmpi.so.40"), "libmpi.so.40"):
            with suppress(OSError):
                ctypes.CDLL(library)
                os.environ["MPI4PY_LIBMPI"] = library
                break
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise LaunchError(
            f"{launch.name} started several ranks, but no MPI library can be loaded "
            f"({': '.join(str(error).splitlines()[:2])}). Load the site's MPI module, or run "
            "`pip install mpich` and use its mpirun. Without a launcher, threads do the work and "
            "no MPI is needed."
        ) from None
    return MPI


def _mismatch(launch: Launcher, vendor: str) -> LaunchError:
    if launch.name == SRUN:
        kind = "pmix" if vendor == "Open MPI" else "pmi2"
        cure = f"Start it with `srun --mpi={kind}`; `srun --mpi=list` shows what the site has."
    else:
        cure = (
            f"Use the mpirun that came with {vendor}, or set MPI4PY_LIBMPI to the libmpi.so that "
            "came with this mpirun."
        )
    return LaunchError(
        f"{launch.name} started {launch.size} processes, but the MPI library ({vendor}) cannot "
        f"join them: each would be rank 0 and run everything. {cure}"
    )
