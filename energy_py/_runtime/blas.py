"""Keep BLAS to one thread around small linear algebra.

Its idle threads spin against OpenMP's, which on a busy machine makes many small factorisations ten
times slower, and they answer to none of our options.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

# The limit is global, so the first thread to arrive sets it and the last to leave restores it.
_lock = threading.Lock()
_users = 0
_limit: Any = None


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    global _users, _limit
    with _lock:
        if _users == 0:
            _limit = _controller().limit(limits=1)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limit.restore_original_limits()
