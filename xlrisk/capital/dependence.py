"""From a copula's name and parameter, as a user gives them, to the copula."""

from typing import Literal, get_args

import numpy as np

from xlrisk.capital.copulas import (
    Clayton,
    Comonotonic,
    Copula,
    Gaussian,
    Gumbel,
    Independent,
    Student,
)
from xlrisk.domains import CORRELATION, Floats, Number
from xlrisk.errors import InputError
from xlrisk.numerics.correlation import checked_correlation, factor
from xlrisk.terms import check_choice

CopulaName = Literal["independent", "comonotonic", "gaussian", "t", "gumbel", "clayton"]

THETA = {"gumbel": Number(least=1, most=10_000), "clayton": Number(least=0, most=10_000)}
FREEDOM = Number(least=1, most=1000)

_NO_DEPENDENCE = 1e-8  # a Clayton θ this small is independence
_BLANK = "parameter is blank, and was taken as 0."


def copula_of(
    name: CopulaName,
    parameter: float | Floats | None,
    sizes: Floats,
    degrees_of_freedom: float | None = None,
) -> tuple[Copula, tuple[str, ...]]:
    """The copula and any warnings. `sizes` are rough sizes of the lines: they decide which
    uniform does what, and leave the law alone."""
    lines = len(sizes)
    check_choice("copula", name, get_args(CopulaName))
    if name in ("gaussian", "t"):
        matrix, warnings = _correlations(parameter, lines)
        loadings = np.ascontiguousarray(factor(matrix, leading=sizes))
        if name == "gaussian":
            return Gaussian(lines, loadings), warnings
        if degrees_of_freedom is None:
            raise InputError("settings: the t copula needs a row for degrees_of_freedom.")
        return Student(lines, loadings, degrees_of_freedom), warnings
    if name in THETA:
        theta = _theta(name, parameter)
        if name == "gumbel" and theta > 1:
            return Gumbel(lines, theta), ()
        if name == "clayton" and theta > _NO_DEPENDENCE:
            return Clayton(lines, theta), ()
        return Independent(lines), (_BLANK,) if parameter is None else ()
    ignored = () if parameter is None else (f"parameter was ignored: the {name} copula has none.",)
    return Comonotonic(lines) if name == "comonotonic" else Independent(lines), ignored


def _theta(name: str, parameter: float | Floats | None) -> float:
    values = np.ravel(0.0 if parameter is None else parameter)
    if values.size != 1 or (parameter is None and name == "gumbel"):
        raise InputError(f"parameter must be one number for the {name} copula: θ, {THETA[name]}.")
    THETA[name].check(f"parameter, the {name} θ,", values)
    return float(values[0])


def _correlations(parameter: float | Floats | None, lines: int) -> tuple[Floats, tuple[str, ...]]:
    if parameter is None:
        return np.eye(lines), (_BLANK,)
    matrix = np.array(parameter, dtype=float, ndmin=2)
    if matrix.size == 1:
        CORRELATION.check("parameter, the correlation,", matrix)
        matrix = np.where(np.eye(lines), 1.0, matrix.item())
    if matrix.shape != (lines, lines):
        raise InputError(
            f"parameter is {' × '.join(map(str, matrix.shape))}, but there are {lines} lines: "
            f"give one correlation, or a {lines} × {lines} matrix."
        )
    return checked_correlation("parameter", matrix)
