"""Local worker processes that start the same way on every system, and take any function.

loky starts each worker afresh without running the user's script again, so the script needs no
`__main__` guard. cloudpickle sends a function by value where a worker could not import it, as with
a lambda or one from a script or a notebook.
"""

import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

from netqueue.errors import ModelError, NetqueueError

# A worker has one core, so the libraries that it loads should start no threads.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Portable:
    """A function that goes through cloudpickle, whichever pickler an executor uses.

    The functions and classes of the modules in `by_value` are sent whole, and not by their names.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.by_value: list[ModuleType] = []

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        return pickle.loads, (self.pickled(),)

    def pickled(self) -> bytes:
        """The function as bytes that plain `pickle` can load."""
        import cloudpickle

        with ExitStack() as registered:
            for module in self.by_value:
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
            return bytes(cloudpickle.dumps(self._function))


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota and Windows' limit."""
    import loky

    return int(loky.cpu_count())


@contextmanager
def local_pool(workers: int, function: Callable[..., Any]) -> Iterator[Executor]:
    """A pool of processes that can run `function`. An exception ends them without waiting."""
    import loky

    pool = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD)
    try:
        try:
            pool.submit(int).result()
        except BrokenExecutor as error:
            raise NetqueueError(
                "The sweep's processes could not start. Pass workers=1 to stay in this process."
            ) from error
        if isinstance(function, Portable):
            _make_loadable(function, pool)
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _make_loadable(function: Portable, pool: Executor) -> None:
    """Try `function` on a worker, and send by value each module that the worker cannot find."""
    while True:
        try:
            pool.submit(_load, function.pickled()).result()
            return
        except Exception as error:  # pickling runs the user's code, which may raise anything
            missing = error.name if isinstance(error, ModuleNotFoundError) else None
            module = sys.modules.get(missing or "")
            if module is None or module in function.by_value:
                raise ModelError(
                    f"evaluate cannot be sent to another process ({error}). Let it make any such "
                    "object itself, or pass workers=1."
                ) from error
            function.by_value.append(module)


def _load(pickled: bytes) -> None:
    """Unpickle within a task, where a failure does not break the pool."""
    pickle.loads(pickled)
