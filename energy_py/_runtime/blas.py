"""Calls to BLAS: one thread for small ones, and tasks for large ones.

Its idle threads spin against OpenMP's, which on a busy machine makes many small factorisations ten
times slower, and they answer to none of our options. But its limit belongs to the whole process. So
it is set only while no other Python thread exists that could feel it, or set one of its own.
"""

import contextlib
import functools
import threading
from typing import Any

import numpy as np

from . import tasks

# BLAS does about this many multiply-adds in a cycle.
_PRODUCTS_A_CYCLE = 8
# With fewer rows to a task, it would spend its time on reading the other matrix.
_FEWEST_ROWS = 64


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def serial_blas() -> contextlib.AbstractContextManager[Any]:
    alone = threading.active_count() == 1
    return _controller().limit(limits=1) if alone else contextlib.nullcontext()


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return ``a @ b``, a stretch of rows at a time if it is long enough to hold up Ctrl-C."""
    cycles_a_row = min(b.size / _PRODUCTS_A_CYCLE, tasks.TASK_CYCLES / _FEWEST_ROWS)
    if len(a) * cycles_a_row <= tasks.TASK_CYCLES:
        return np.asarray(a @ b)
    result = np.empty((len(a), *b.shape[1:]))

    def fill(span: tasks.Span) -> None:
        rows = slice(*span)
        np.matmul(a[rows], b, out=result[rows])

    tasks.fill_spans(fill, tasks.spans(len(a), cycles_a_row), "products")
    return result
