import time

import numpy as np
import pytest

from xlrisk import InputError
from xlrisk.numerics.pool import map_chunks


@pytest.mark.parametrize("threads", ["1", "3"])
def test_results_come_in_order_even_from_nested_work(monkeypatch, threads):
    def work(n):
        time.sleep(0.002 * (n % 3))
        return sum(map_chunks(abs, range(n + 1)))

    monkeypatch.setenv("XLRISK_THREADS", threads)
    assert list(map_chunks(work, range(20))) == [n * (n + 1) // 2 for n in range(20)]


def test_only_a_few_chunks_run_ahead_of_their_reader(monkeypatch):
    monkeypatch.setenv("XLRISK_THREADS", "2")
    chunks = iter(range(1000))
    next(map_chunks(abs, chunks))
    assert next(chunks) < 10


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("XLRISK_THREADS", "many")
    with pytest.raises(InputError, match="XLRISK_THREADS is 'many'"):
        list(map_chunks(abs, [1]))


def test_a_thread_treats_overflow_as_its_caller_does(monkeypatch):
    monkeypatch.setenv("XLRISK_THREADS", "2")
    with np.errstate(over="raise"), pytest.raises(FloatingPointError):
        list(map_chunks(np.exp, [1000.0]))
