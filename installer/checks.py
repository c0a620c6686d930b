"""Findings about a set-up, and the checks that every host shares."""

import platform
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import PackageNotFoundError, requires, version
from typing import NamedTuple

from xlrisk import __version__
from xlrisk.hosts.files import FileError
from xlrisk.sheet import evaluate, functions
from xlrisk.sheet.registry import load_faults

LIBRARIES = ("numpy", "numba", "scipy", "xlwings")


class SetupError(Exception):
    """A step failed. The text gives the cause and the remedy."""


class Check(NamedTuple):
    subject: str
    passed: bool
    finding: str  # with the remedy, where it did not pass


def attempt(subject: str, step: Callable[[], str]) -> Check:
    """What a step found, or why it failed."""
    try:
        return Check(subject, True, step())
    except (SetupError, FileError) as error:
        return Check(subject, False, str(error))


def report(checks: Iterable[Check]) -> str:
    return "\n".join(f"{'ok  ' if ok else 'FAIL'}  {what}: {found}" for what, ok, found in checks)


def software_checks() -> list[Check]:
    return [_versions(), _functions(), _real_call()]


def _versions() -> Check:
    try:
        found = {name: version(name) for name in LIBRARIES}
    except PackageNotFoundError as missing:
        return Check("Versions", False, f"{missing.name} is missing. Install again.")
    if f"xlwings=={found['xlwings']}" not in (requires("xlrisk") or []):
        remedy = "is not the release that xlrisk was made for. Install again."
        return Check("Versions", False, f"xlwings {found['xlwings']} {remedy}")
    libraries = ", ".join(f"{name} {release}" for name, release in found.items())
    python = f"Python {platform.python_version()} in {sys.prefix}"
    return Check("Versions", True, f"xlrisk {__version__}, {libraries}, {python}")


def _functions() -> Check:
    if faults := load_faults():
        return Check(
            "Functions", False, f"{' '.join(faults)} Install again, or remove the plug-in."
        )
    return Check("Functions", True, f"{len(functions())} loaded")


def _real_call() -> Check:
    """The worst quarter of 1 to 10 is 10, 9 and half of 8, whose mean is 9.2."""
    losses = [[float(loss)] for loss in range(1, 11)]
    outcome = evaluate("TVaR_ALLOC", [losses, 0.75], {"output": "allocated_tvar"})
    answer = outcome.value[0][0] if isinstance(outcome.value, list) else outcome.message
    if isinstance(answer, float) and abs(answer - 9.2) < 1e-12:
        return Check("Calculation", True, "TVaR_ALLOC of 1 to 10 at 75% is 9.2")
    return Check("Calculation", False, f"TVaR_ALLOC gave no 9.2, but: {answer} Install again.")
