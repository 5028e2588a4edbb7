"""Keeps BLAS threads away from small matrices, where they only wait for one another."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from threading import Lock

from threadpoolctl import LibController, ThreadpoolController

_lock = Lock()
_limited: list[tuple[LibController, int]] = []  # each with the number of threads that it had
_users = 0


@cache
def _libraries() -> list[LibController]:
    """The controllers of the BLAS libraries in this process."""
    import_module("scipy.linalg")  # SciPy's BLAS, which numba calls, is found only once loaded
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread within a `with` block.

    The limit holds for the whole process, so the last thread to leave lifts it.
    """
    global _users
    with _lock:
        # The controller's own `limit` would add a tenth to the time of a small solve.
        for library in () if _users else _libraries():
            if (threads := library.num_threads or 1) > 1:
                library.set_num_threads(1)
                _limited.append((library, threads))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            while _limited and not _users:
                library, threads = _limited.pop()
                library.set_num_threads(threads)
