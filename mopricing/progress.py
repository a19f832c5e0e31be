"""Showing that slow work goes on, on stderr or to whoever watches it, and letting a watcher cancel it."""

import logging
import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from tqdm import tqdm

DELAY = 3.0  # seconds for which a task stays silent
PAUSE, PAUSE_IN_LOGS = 0.25, 10.0  # seconds between lines, on a terminal and elsewhere

Item = TypeVar("Item")


@dataclass(eq=False)
class Task:
    """The work sets `done` and `note` as it goes."""

    title: str
    total: int | None
    unit: str
    done: int = 0
    note: str = ""
    began: float = field(default_factory=time.monotonic)

    def line(self, initial: int) -> str:
        form = "{desc}: {elapsed} gone{postfix}"
        if self.total:
            form = "{desc} {bar:24} {n}/{total} {unit}, {elapsed} gone, {remaining} left{postfix}"
        seconds = time.monotonic() - self.began
        about = {"prefix": self.title, "unit": self.unit, "postfix": self.note, "initial": initial, "ascii": " #"}
        return str(tqdm.format_meter(self.done, self.total, seconds, bar_format=form, **about))


class Cancelled(BaseException):
    """Ends work that its watcher has cancelled. Like KeyboardInterrupt, it passes every handler of errors."""


@dataclass(eq=False)
class Watch:
    """Lets another thread follow some work and cancel it. The work then shows nothing on stderr."""

    tasks: list[Task] = field(default_factory=list)  # those under way, the outermost first
    cancelled: bool = False


_slow: list[Task] = []  # those that have begun to show; the last has the floor
_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watched_by(watch: Watch) -> Iterator[None]:
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)


def stop_if_cancelled() -> None:
    """Raise `Cancelled` if this thread's work has been. Every solve calls this, so any work stops soon."""
    watch = _watch.get()
    if watch is not None and watch.cancelled:
        raise Cancelled


def _write(text: str) -> None:
    with suppress(OSError, ValueError, AttributeError):  # a closed stderr must not cost the work
        sys.stderr.write(text)
        sys.stderr.flush()


def _draw(task: Task, initial: int, over: threading.Event, always: bool) -> None:
    """On a thread of its own, so that the clock runs on while the work is inside a kernel."""
    if not always and over.wait(DELAY):
        return
    terminal, width = bool(sys.stderr and sys.stderr.isatty()), 0
    logged = None  # how far the task was at its last line. A log gets a new line only when there is news
    _slow.append(task)
    _slow.sort(key=lambda each: each.began)
    while True:
        if _slow[-1] is task and (terminal or task.done != logged):
            logged = task.done
            width = max(width, len(line := task.line(initial)))
            _write(f"{line:{width}}\r" if terminal else f"{line}\n")
        if over.wait(PAUSE if terminal else PAUSE_IN_LOGS):
            break
    _slow.remove(task)
    if always and (terminal or task.done != logged):
        _write(f"{task.line(initial):{width * terminal}}\n")
    elif terminal:
        _write(" " * width + "\r")


@contextmanager
def task(
    title: str, total: int | None = None, unit: str = "", *, done: int = 0, shown: bool | None = None
) -> Iterator[Task]:
    """A block, or as a decorator a function, that shows its progress once it has taken a few seconds.

    It does so only where the logger `mopricing` is at INFO, as on the command line. `shown` decides instead, at once.
    """
    work, over = Task(title, total, unit, done), threading.Event()
    if (watch := _watch.get()) is not None:
        watch.tasks.append(work)
        try:
            yield work
        finally:
            watch.tasks.remove(work)
        return
    if not (logging.getLogger("mopricing").isEnabledFor(logging.INFO) if shown is None else shown):
        yield work
        return
    thread = threading.Thread(target=_draw, args=(work, done, over, bool(shown)), daemon=True)
    thread.start()
    try:
        yield work
    finally:
        over.set()
        thread.join()


def counting(items: Collection[Item], title: str, unit: str) -> Iterator[Item]:
    """The items, as a task."""
    with task(title, len(items), unit) as work:
        for item in items:
            yield item
            work.done += 1
