"""Whether the long simulations really use the processor: its vector units and its cores."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import xlrisk
from benchmarks.harness import Comparison, agree, median_pair, threads, timed
from xlrisk.sheet import find
from xlrisk.sheet.cache import RESULTS

Run = tuple[float, float]  # seconds, and the answer

POLICY = {"closure_trigger": 0.98, "distress_trigger": 1.01, "distress_multiple": 4}
JOBS: dict[str, dict[str, Any]] = {  # what each changes in its function's example
    "GUARANTEE_PUT": {"volatility": 0.05, "years": 10, "policy": POLICY | {"paths": 500_000}},
    "TVaR_ALLOC_MODEL": {"settings": {"paths": 2**21}},
    "CRT_MODEL_PRICE": {"settings": {"paths": 32_768}},
    "CREDIT_CAPITAL": {
        "factors": [["segment", "variance", "north"], ["north", 0.2, 1], ["south", 0.1, 0.5]],
        "settings": {"paths": 2**19},
    },
}


def answer(name: str) -> float:
    RESULTS.clear()
    example = find(name).example
    cells = xlrisk.call(name, **{**example.inputs, **JOBS[name]}, output=example.output)
    return float(cells[example.at[0]][example.at[1]] if isinstance(cells, list) else cells)


def run_all() -> dict[str, Run]:
    return {name: timed(partial(answer, name), repeat=3) for name in JOBS}


def compare_vectorisation() -> Comparison:
    code = "import json, benchmarks.kernels as k; print(json.dumps(k.run_all()))"
    with tempfile.TemporaryDirectory() as cache:
        off = {"NUMBA_LOOP_VECTORIZE": "0", "NUMBA_SLP_VECTORIZE": "0", "NUMBA_CACHE_DIR": cache}
        printed = subprocess.check_output(
            [sys.executable, "-c", code], cwd=Path(__file__).parents[1], env=os.environ | off
        )
    baseline = "The same kernels, compiled with vectorisation off"
    return _least_gain("Vector units", baseline, run_all(), json.loads(printed))


def on_one_and_two(work: Callable[[], float]) -> tuple[Run, Run]:
    answers = []

    def seconds(count: int) -> float:
        with threads(count):
            taken, answer = timed(work, 1, time.perf_counter)
        answers.append(answer)
        return taken

    one, two = median_pair(lambda: (seconds(1), seconds(2)))
    agree("The answer on two threads", answers[1], answers[0], 0)
    return (one, answers[0]), (two, answers[1])


def compare_two_threads() -> Comparison:
    one, two = {}, {}
    for name in JOBS:
        one[name], two[name] = on_one_and_two(partial(answer, name))
    found = _least_gain("Two threads", "One thread", two, one)
    return replace(found, faster=1.7, note=f"{found.note}; the same bits")


def _least_gain(
    job: str, baseline: str, ours: dict[str, Run], theirs: dict[str, Run]
) -> Comparison:
    for name in JOBS:
        agree(name, ours[name][1], theirs[name][1], 1e-9)
    gains = {name: theirs[name][0] / ours[name][0] for name in JOBS}
    least = min(gains, key=lambda name: gains[name])
    return Comparison(
        f"{job}: the simulation that gains least",
        baseline,
        ours[least][0],
        theirs[least][0],
        note=", ".join(f"{name} {gain:.1f}×" for name, gain in gains.items()),
    )
