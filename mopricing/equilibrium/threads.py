"""The threads that kernels run on."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from mopricing.errors import InputError

_pool: tuple[int, int, ThreadPoolExecutor] | None = None  # with its process and its size


def default_threads() -> int:
    """`MOPRICING_THREADS`, or else every core that this process may use."""
    text = os.environ.get("MOPRICING_THREADS", "").strip()
    if not text:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"MOPRICING_THREADS is '{text}'. Set it to a whole number from 1 up, or unset it.")
    return int(text)


def start_helpers(count: int, job: Callable[[], None]) -> list[Future[None]]:
    """Run `job` on `count` further threads.

    One pool serves the process. It is replaced when it is too small, and its threads then end, and after a fork, since
    a child has none of its parent's threads.
    """
    global _pool
    if not count:
        return []
    pool = _pool
    if pool is None or pool[0] != os.getpid() or pool[1] < count:
        pool = _pool = os.getpid(), count, ThreadPoolExecutor(count, thread_name_prefix="mopricing")
    return [pool[2].submit(job) for _ in range(count)]
