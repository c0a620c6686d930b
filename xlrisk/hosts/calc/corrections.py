"""Excel's functions of single values that formualizer lacks, gets wrong, or is slow to apply to
each of many cells. Each takes its arguments as `signatures` declares them."""

import math
from collections.abc import Callable
from typing import Any

from xlrisk.hosts.calc.operators import join, power
from xlrisk.hosts.calc.values import (
    Fault,
    to_logical,
)
from xlrisk.hosts.cells import CellError


def _to_multiple(whole: Callable[[float], int], x: float, step: float) -> float:
    """At 15 digits, since 0.3 / 0.1 falls just short of 3."""
    if step < 0 < x:
        raise Fault("#NUM!", "A positive number cannot be rounded to a negative step.")
    return float(f"{whole(float(f'{x / step:.15g}')) * step:.15g}") if step else 0.0


def _floor(x: float, step: float) -> float:
    if x and not step:
        raise Fault("#DIV/0!", "FLOOR has a step of zero.")
    return _to_multiple(math.floor, x, step)


def _floor_math(x: float, step: float = 1, toward_zero: float = 0) -> float:
    return _to_multiple(math.trunc if toward_zero else math.floor, x, abs(step))


def _ceiling_math(x: float, step: float = 1, away_from_zero: float = 0) -> float:
    return _to_multiple(math.floor if away_from_zero and x < 0 else math.ceil, x, abs(step))


def _instalment(
    rate: float, period: float, periods: float, pv: float, fv: float = 0, in_advance: float = 0
) -> tuple[float, float]:
    """The interest and the principal of one level payment."""
    if not 1 <= period <= periods:
        raise Fault("#NUM!", f"There is no period {period:g} among {periods:g}.")
    if rate == 0:
        return 0.0, -(pv + fv) / periods
    whole, so_far = power(1 + rate, periods), power(1 + rate, period - 1)
    payment = -rate * (pv * whole + fv) / (whole - 1)
    interest = -rate * pv * so_far - payment * (so_far - 1)
    if in_advance:
        payment, interest = payment / (1 + rate), interest / (1 + rate) if period > 1 else 0.0
    return interest, payment - interest


CORRECTIONS: dict[str, Callable[..., Any]] = {
    "ABS": abs,
    "CEILING": lambda x, step: _to_multiple(math.ceil, x, step),
    "CEILING.MATH": _ceiling_math,
    "CONCATENATE": join,
    "EXP": math.exp,
    "FALSE": lambda: False,
    "FLOOR": _floor,
    "FLOOR.MATH": _floor_math,
    "HYPERLINK": lambda link, *label: (*label, link)[0],
    "IPMT": lambda *terms: _instalment(*terms)[0],
    "ISBLANK": lambda value: value is None,
    "ISERR": lambda value: isinstance(value, CellError) and value.code != "#N/A",
    "ISERROR": lambda value: isinstance(value, CellError),
    "ISLOGICAL": lambda value: isinstance(value, bool),
    "ISNA": lambda value: isinstance(value, CellError) and value.code == "#N/A",
    "ISNONTEXT": lambda value: not isinstance(value, str),
    "ISNUMBER": lambda value: isinstance(value, float),
    "ISTEXT": lambda value: isinstance(value, str),
    "LN": math.log,
    "LOWER": str.lower,
    "NA": lambda: CellError("#N/A", "The formula asks for #N/A.", intended=True),
    "NOT": lambda value: not to_logical(value),
    "POWER": power,
    "PPMT": lambda *terms: _instalment(*terms)[1],
    "SQRT": math.sqrt,
    "TRUE": lambda: True,
    "UPPER": lambda text: "".join(c if c == "ß" else c.upper() for c in text),
}
