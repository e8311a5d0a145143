"""Progress on stderr: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from jssp_mpi.experiment.backlog import Backlog
from jssp_mpi.experiment.text import below_best_known, clock, counted
from jssp_mpi.storage.bounds import makespan_below
from jssp_mpi.storage.record import RunRecord, Study

_BAR_SECONDS = 0.2
# To keep logs short, the pause between lines is a tenth of the time so far, within these bounds.
_LINE_SECONDS = (2.0, 300.0)
_FAILURES_SHOWN = 10


class Progress:
    """Counts this launch's runs. Long runs go first, so the ETA weighs runs by guessed cost."""

    def __init__(self, study: Study, backlog: Backlog, visible: bool) -> None:
        self._best_known = {each.instance.name: each.upper_bound for each in study.instances}
        self._objectives = {variant.label: variant.objectives for variant in study.variants}
        self.done = 0
        self.failed = 0
        self._visible = visible
        self._total = backlog.total
        self._skipped = backlog.total - len(backlog)
        self._costs = backlog.costs
        self._cost_left = sum(backlog.costs[cell] * runs for cell, runs in backlog.left.items())
        self._cost_done = 0.0
        self._began = self._last_done = self._due = 0.0
        self._bar: Any = None

    @contextmanager
    def shown(self, threads: Sequence[int]) -> Iterator[None]:
        self._began = time.monotonic()
        resumed = f" ({self._skipped:,} already done)" if self._skipped else ""
        self._say(
            f"{counted(self._total - self._skipped, 'run')} to do{resumed}, on "
            f"{counted(sum(threads), 'thread')} of {counted(len(threads), 'rank')}"
        )
        if not (self._visible and sys.stderr.isatty()):
            self._due = self._began + _LINE_SECONDS[0]
            yield
            return
        from rich import progress
        from rich.console import Console

        columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
        self._bar = progress.Progress(
            *columns, console=Console(stderr=True), auto_refresh=False, redirect_stdout=False
        )
        self._bar.add_task(self._line(), total=self._total, completed=self._skipped)
        with self._bar:
            yield
            self._due = 0.0
            self.refresh()

    def count(self, record: RunRecord) -> None:
        name, label, seed = record.key
        self._cost_left -= self._costs[name, label]
        if record.error is None:
            self.done += 1
            self._cost_done += self._costs[name, label]
            self._last_done = time.monotonic()
            best_known = self._best_known[name]
            least = makespan_below(best_known, self._objectives[label], record.values)
            if best_known is not None and least is not None:
                self._say(below_best_known(record.key, least, best_known))
            return
        self.failed += 1
        if self.failed <= _FAILURES_SHOWN:
            error = record.error.rstrip()
            told = f"\n{error}" if self.failed == 1 else f" {error.splitlines()[-1]}"
            self._say(f"Failed: {name}, {label}, seed {seed}:{told}")

    def refresh(self) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        if self._bar is None:
            shortest, longest = _LINE_SECONDS
            self._due = now + min(max(shortest, (now - self._began) / 10), longest)
            self._say(self._line())
        else:
            self._due = now + _BAR_SECONDS
            ended = self._skipped + self.done + self.failed
            self._bar.update(0, completed=ended, description=self._line(), refresh=True)

    def _line(self) -> str:
        now = time.monotonic()
        parts = [f"{self._skipped + self.done:,}/{self._total:,} runs done"]
        if self.failed:
            parts.append(f"{self.failed:,} failed")
        parts.append(f"{clock(now - self._began)} elapsed")
        if self._cost_done:
            needed = (self._last_done - self._began) * self._cost_left / self._cost_done
            parts.append(f"ETA {clock(max(0.0, self._last_done + needed - now))}")
        return ", ".join(parts)

    def _say(self, line: str) -> None:
        if self._visible:
            print(line, file=sys.stderr, flush=True)
