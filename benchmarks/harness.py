"""What a benchmark reports, and how it is timed."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Comparison:
    """xlrisk beside a baseline. Both costs are seconds, at equal error where there is one."""

    job: str
    baseline: str
    ours: float
    theirs: float
    faster: float | None = None  # the target, where it is "at least this many times faster"
    within: float | None = None  # the target, where it is "at most this many times the baseline"
    note: str = ""

    @property
    def met(self) -> bool:
        return (self.faster is None or self.theirs >= self.faster * self.ours) and (
            self.within is None or self.ours <= self.within * self.theirs
        )


class Unavailable(Exception):
    """A peer is not installed. The message says how to get it."""


def timed(
    work: Callable[[], T], repeat: int = 5, clock: Callable[[], float] = time.process_time
) -> tuple[float, T]:
    """The best of several runs, and the answer. The first run pays for compiling."""
    best = float("inf")
    for _ in range(repeat):
        start = clock()
        answer = work()
        best = min(best, clock() - start)
    return best, answer


def median_pair(pair: Callable[[], tuple[float, float]], rounds: int = 15) -> tuple[float, float]:
    """Of many pairs of times, each taken one straight after the other, that with the median ratio.
    A shared machine's speed drifts, so times taken further apart do not compare."""
    pairs = sorted((pair() for _ in range(rounds)), key=lambda times: times[0] / times[1])
    return pairs[rounds // 2]


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """A fast wrong answer is no result."""
    if not abs(ours - theirs) <= tolerance:
        raise AssertionError(f"{what}: xlrisk gives {ours}, the baseline {theirs} (± {tolerance})")


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = os.environ.get("XLRISK_THREADS", "")
    os.environ["XLRISK_THREADS"] = str(count)
    try:
        yield
    finally:
        os.environ["XLRISK_THREADS"] = before
