"""What the studies of one deal's market law and of a book's have in common."""

from typing import Any

import numpy as np

import xlrisk
from validation.plain import market_law as plain

PATHS, REPLICATES = 16_384, 8
MONTHS = np.arange(1, 541)
QUIET = plain.Prior(routine_cdr=0.0002, crisis_rate=0.01, crisis_size=0.03)
FEARFUL = plain.Prior(routine_cdr=0.006, crisis_rate=0.4, crisis_size=0.15)
PLAIN = "NumPy and scipy.optimize on 16,384 other futures"


def draw_simulation(rng: np.random.Generator) -> dict[str, Any]:
    paths = rng.choice([1024, 4096, 8192], p=[0.15, 0.75, 0.1])
    return {"paths": int(paths), "seed": int(rng.integers(2**32))}


def draw_some(rng: np.random.Generator, count: int) -> Any:
    """Most of them, and at least one."""
    return (rng.random(count) < 0.8) | (np.arange(count) == rng.integers(count))


def columns_of(function: str, *args: Any, **cells: Any) -> dict[str, list[Any]]:
    table = xlrisk.call(function, *args, **cells)
    return {label: column for label, *column in zip(*table, strict=True)}


def is_ok(function: str, **cells: Any) -> bool:
    return bool(xlrisk.call(function, **cells, output="check") == "ok")
