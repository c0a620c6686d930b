"""One thread pool. Work is cut into fixed chunks and comes back in order, so that the bits of a
result never depend on the number of threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import lru_cache
from typing import TypeVar

from xlrisk.errors import InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

MAX_THREADS = 64
DEFAULT_MAX_THREADS = 8  # each thread holds a chunk in memory, and the user has other work
_PREFIX = "xlrisk-kernel"


def thread_count() -> int:
    """XLRISK_THREADS if it is set, or else the cores that this process may use."""
    if setting := os.environ.get("XLRISK_THREADS", "").strip():
        if not (setting.isdecimal() and 1 <= int(setting) <= MAX_THREADS):
            raise InputError(f"XLRISK_THREADS is {setting!r}: set it from 1 to {MAX_THREADS}.")
        return int(setting)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, DEFAULT_MAX_THREADS)


def map_chunks(work: Callable[[Chunk], Result], chunks: Iterable[Chunk]) -> Iterator[Result]:
    """`map`, on the pool. Only a few results wait at a time, so memory stays flat."""
    threads = thread_count()
    if threads == 1 or threading.current_thread().name.startswith(_PREFIX):
        yield from map(work, chunks)  # a worker that waited on its own pool could deadlock
        return
    pool = _pool(threads, os.getpid())
    pending: deque[Future[Result]] = deque()
    try:
        for chunk in chunks:
            pending.append(pool.submit(copy_context().run, work, chunk))  # with np.errstate
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


@lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keyed on the process too, because threads do not survive a fork."""
    return ThreadPoolExecutor(threads, thread_name_prefix=_PREFIX)
