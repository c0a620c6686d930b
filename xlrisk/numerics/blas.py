"""A product of matrices whose bits do not depend on how many threads BLAS has been given."""

import threading
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LOCK = threading.Lock()  # the limit is the whole process's, so two callers must not overlap


def product(a: NDArray[Any], b: NDArray[Any], out: NDArray[Any] | None = None) -> NDArray[Any]:
    """`a @ b`, on one thread."""
    with _LOCK, _libraries().limit(limits=1):
        found: NDArray[Any] = np.matmul(a, b, out=out)
    return found


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
