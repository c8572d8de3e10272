"""Keep BLAS to one thread around small linear algebra, where that can disturb nobody.

Its idle threads spin against OpenMP's, which on a busy machine makes many small factorisations ten
times slower, and they answer to none of our options. But its limit belongs to the whole process. So
it is set only while no other Python thread exists that could feel it, or set one of its own.
"""

import contextlib
import functools
import threading
from typing import Any


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def serial_blas() -> contextlib.AbstractContextManager[Any]:
    alone = threading.active_count() == 1
    return _controller().limit(limits=1) if alone else contextlib.nullcontext()
