"""The CPU time of a thread and of the threads that native code starts from it, on Linux."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_THREADS = Path("/proc/self/task")


class ThreadFamily:
    """The thread that makes this object, and those that it starts within `adopting`.

    The process's clock will not do, because other runs may share the process. A new thread
    inherits the name of the thread that starts it, so a unique name marks the family. A thread's
    clock ends with it, so what it spends after the last reading is missed: read often.
    """

    def __init__(self) -> None:
        self._parent = threading.get_native_id()
        self._name: bytes | None = None
        self._strangers = {self._parent}
        self._children: dict[int, float] = {}
        self._lock = threading.Lock()
        self._parent_clock = time.pthread_getcpuclockid(threading.get_ident())
        self._began = time.clock_gettime(self._parent_clock)

    @contextmanager
    def adopting(self) -> Iterator[None]:
        """Count the threads that the parent starts within this block."""
        name_file = _THREADS / str(self._parent) / "comm"
        before, name = name_file.read_bytes().rstrip(b"\n"), b"jssp-" + os.urandom(5).hex().encode()
        name_file.write_bytes(name)
        self._name = name
        try:
            yield
        finally:
            name_file.write_bytes(before)

    def seconds(self) -> float:
        """Return the CPU time of the whole family. Any thread may call this."""
        return self.children_seconds() + time.clock_gettime(self._parent_clock) - self._began

    def children_seconds(self) -> float:
        """Return the CPU time of the family without its parent."""
        if self._name is None:
            return 0.0
        with self._lock:
            for thread in set(map(int, os.listdir(_THREADS))) - self._strangers:
                with suppress(OSError):  # The thread may have ended since it was listed.
                    if thread in self._children or self._has_our_name(thread):
                        self._children[thread] = time.clock_gettime(_cpu_clock_of(thread))
                    else:
                        self._strangers.add(thread)
            return sum(self._children.values())

    def _has_our_name(self, thread: int) -> bool:
        return (_THREADS / str(thread) / "comm").read_bytes().rstrip(b"\n") == self._name


def _cpu_clock_of(thread: int) -> int:
    """Compute what `pthread_getcpuclockid` does, from the kernel's number for a thread."""
    return (~thread << 3) | 6
