"""Excel's functions of whole arrays that formualizer lacks or gets wrong.

Each takes its arguments as `signatures` declares them, with a range as its rows.
"""

import math
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from xlrisk.domains import Floats
from xlrisk.hosts.calc.operators import join
from xlrisk.hosts.calc.values import (
    NO_MATCH,
    Fault,
    Result,
    as_rows,
    check_size,
    each,
    finite,
    shape_of,
    to_logical,
    to_number,
    to_text,
)
from xlrisk.hosts.cells import CellError, Rows, Value


def _flat(*args: Result) -> list[Value]:
    return [value for arg in args for row in as_rows(arg) for value in row]


def _numbers(*args: Result) -> list[float]:
    return [to_number(value) for value in _flat(*args) if isinstance(value, float | CellError)]


def _mode(*args: Result) -> float:
    numbers = _numbers(*args)
    if len(set(numbers)) == len(numbers):
        raise Fault("#N/A", "No number occurs twice.")
    return statistics.mode(numbers)  # of equals the first, as in Excel


def _columns(*args: Result) -> list[list[Value]]:
    """Arrays of one shape, each as a list. The first error among them is the result."""
    if len(set(map(shape_of, args))) > 1:
        raise Fault("#VALUE!", "Its ranges or arrays differ in size.")
    columns = list(map(_flat, args))
    for column in columns:
        if CellError in set(map(type, column)):
            raise Fault(next(value for value in column if isinstance(value, CellError)))
    return columns


def _sum_product(first: Result, *rest: Result) -> float:
    """Text counts as 0 even if it looks like a number, and so does TRUE."""
    factors = ([x if isinstance(x, float) else 0.0 for x in xs] for xs in _columns(first, *rest))
    return math.fsum(map(math.prod, zip(*factors, strict=True)))


def _sum_pairs(term: Callable[[float, float], float], first: Result, second: Result) -> float:
    """A pair is left out unless both are numbers."""
    xs, ys = _columns([_flat(first)]) + _columns([_flat(second)])
    if len(xs) != len(ys):
        raise Fault(NO_MATCH)
    pairs = zip(xs, ys, strict=True)
    return math.fsum(term(x, y) for x, y in pairs if isinstance(x, float) and isinstance(y, float))


def _matrix(arg: Result, square: bool = False) -> Floats:
    rows, numbers = as_rows(arg), _numbers(arg)
    if len(numbers) < len(rows) * len(rows[0]) or (square and len(rows) != len(rows[0])):
        raise Fault("#VALUE!", "A matrix has a cell that is not a number, or is not square.")
    return np.reshape(numbers, (len(rows), -1))


def _product(first: Result, second: Result) -> Result:
    left, right = _matrix(first), _matrix(second)
    if left.shape[1] != len(right):
        raise Fault("#VALUE!", f"MMULT has {left.shape[1]} columns against {len(right)} rows.")
    check_size(len(left), right.shape[1])
    with np.errstate(all="ignore"):  # einsum, as a threaded BLAS may vary in its last bits
        return each(finite, np.einsum("ij,jk", left, right).tolist())


def _inverse(arg: Result) -> Result:
    try:
        return each(finite, np.linalg.inv(_matrix(arg, square=True)).tolist())
    except np.linalg.LinAlgError:
        raise Fault("#NUM!", "The matrix has no inverse.") from None


def _transposed(arg: Result) -> Rows:
    return [list(column) for column in zip(*as_rows(arg), strict=True)]


def _stacked(*args: Result) -> Rows:
    rows = [row for arg in args for row in as_rows(arg)]
    width = max(map(len, rows))
    return [row + [NO_MATCH] * (width - len(row)) for row in rows]


def _filter(arg: Result, include: Result, if_empty: Result = None) -> Result:
    rows, tests = as_rows(arg), as_rows(include)
    if len(tests) == 1 and len(tests[0]) == len(rows[0]) > 1:
        kept = _filter(_transposed(rows), _transposed(tests), if_empty)
        return kept if kept is if_empty else _transposed(kept)
    if (len(tests), len(tests[0])) != (len(rows), 1):
        raise Fault("#VALUE!", "FILTER needs one test for each row, or one for each column.")
    rows = [row for row, (test,) in zip(rows, tests, strict=True) if to_logical(test)]
    return rows or (CellError("#CALC!", "FILTER finds nothing.") if if_empty is None else if_empty)


def _unique(arg: Result, by_column: Result = False, once: Result = False) -> Result:
    if to_logical(_flat(by_column)[0]):
        return _transposed(_unique(_transposed(arg), False, once))
    alike: dict[str, Rows] = {}
    for row in as_rows(arg):
        alike.setdefault(repr(row).lower(), []).append(row)
    only_once = to_logical(_flat(once)[0])
    rows = [same[0] for same in alike.values() if len(same) == 1 or not only_once]
    return rows or CellError("#CALC!", "UNIQUE has nothing to return.")


def _text_join(separator: str, skip_empty: Value, *args: Result) -> str:
    texts = map(to_text, _flat(*args))
    return join(separator.join(filter(None, texts) if to_logical(skip_empty) else texts))


ARRAYS: dict[str, Callable[..., Any]] = {
    "CONCAT": lambda *args: join(*_flat(*args)),
    "FILTER": _filter,
    "HSTACK": lambda *args: _transposed(_stacked(*map(_transposed, args))),
    "MDETERM": lambda arg: float(np.linalg.det(_matrix(arg, square=True))),
    "MINVERSE": _inverse,
    "MMULT": _product,
    "MODE": _mode,
    "MODE.SNGL": _mode,
    "SUMPRODUCT": _sum_product,
    "SUMX2MY2": partial(_sum_pairs, lambda x, y: x * x - y * y),
    "SUMX2PY2": partial(_sum_pairs, lambda x, y: x * x + y * y),
    "SUMXMY2": partial(_sum_pairs, lambda x, y: (x - y) ** 2),
    "TEXTJOIN": _text_join,
    "TRANSPOSE": _transposed,
    "UNIQUE": _unique,
    "VSTACK": _stacked,
}
