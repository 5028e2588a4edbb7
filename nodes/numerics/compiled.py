"""The decorators through which every function is compiled by numba.

- `kernel` is called from Python or from kernels, and may allocate arrays. `inlined` is its helper.
- `bare_kernel` is the same for a hot loop that allocates nothing. `bare_inlined` is its helper,
  which Python must not call.
- `sparse_kernel` is a `kernel` whose loops are short or go through tables of indices. It compiles
  sooner, and may call either kind of helper.
- `in_kernels_too` leaves a function as plain Python, and lets kernels call it.

Compiled code divides by zero as NumPy does, without an exception, and checks no bounds unless
NUMBA_BOUNDSCHECK=1 is set.
"""

import gc
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted, register_jitable

from netqueue.nodes.numerics.pipelines import FOR_COMPACT_KERNELS, FOR_HELPERS, FOR_KERNELS

Function = TypeVar("Function", bound=Callable[..., object])

_FINGERPRINTS: dict[str, str] = {}  # by module


def _if_known(**options: bool) -> dict[str, bool]:
    """Those of numba's private `options` that the installed version still has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# These only save time. A numba without them gives the same answers.
_NO_REFERENCE_COUNTS = _if_known(_nrt=False)
_NOT_FOR_C = _if_known(no_cfunc_wrapper=True)
_INLINED_BY_LLVM = _if_known(forceinline=True, no_cpython_wrapper=True)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call and cache the machine code on disk."""
    return _cached(function, **FOR_KERNELS)


def sparse_kernel(function: Function) -> Function:
    """A `kernel` whose loops are neither unrolled nor vectorised."""
    return _cached(function, **FOR_COMPACT_KERNELS)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return _compiled(function, inline="always")


def bare_kernel(function: Function) -> Function:
    """A `kernel` that allocates nothing, and so is spared the counting of references."""
    return _cached(function, **_NO_REFERENCE_COUNTS, **FOR_KERNELS)


def bare_inlined(function: Function) -> Function:
    """A helper of `bare_kernel`s. LLVM inlines it, which compiles faster than `inlined`."""
    return _compiled(function, **_NO_REFERENCE_COUNTS, **_INLINED_BY_LLVM, **FOR_HELPERS)


def in_kernels_too(function: Function) -> Function:
    """A plain function on numbers that kernels may call as well."""
    _fingerprint(function)
    register = register_jitable(
        error_model="numpy", **_NO_REFERENCE_COUNTS, **_NOT_FOR_C, **FOR_HELPERS
    )
    return cast(Function, register(function))


def _compiled(function: Function, **options: object) -> Function:
    """`function` as a numba dispatcher with `options`, which compiles on its first call."""
    _fingerprint(function)
    return cast(Function, numba.njit(error_model="numpy", **_NOT_FOR_C, **options)(function))


def _cached(function: Function, **options: object) -> Function:
    """`function` compiled with a cache on disk, or without one where none can be written."""
    # numba files machine code under the qualified name, and watches only the function's own file.
    function.__qualname__ += f"_{_fingerprint(function)}"
    try:
        return _compiled(function, cache=True, nogil=True, **options)
    except RuntimeError:  # neither the installation nor the home folder can be written
        NOTICE.has_cache = False
        return _compiled(function, nogil=True, **options)


def _fingerprint(function: Any) -> str:
    """A hash of the function's module, and of the kernels and numbers that the module imports."""
    if function.__module__ not in _FINGERPRINTS:
        digest = hashlib.sha256()
        with suppress(OSError):
            digest.update(Path(function.__code__.co_filename).read_bytes())
        for value in list(function.__globals__.values()):
            if is_jitted(value) or isinstance(value, FunctionType):
                digest.update(_FINGERPRINTS.get(value.__module__, "").encode())
            elif isinstance(value, int | float):
                digest.update(repr(value).encode())
        _FINGERPRINTS[function.__module__] = digest.hexdigest()[:8]
    return _FINGERPRINTS[function.__module__]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when a kernel is compiled rather than loaded."""

    is_given = False
    has_cache = True

    def on_start(self, started: Any) -> None:
        """Print the notice if this is the first of our kernels to be compiled."""
        if self.is_given or started.data["dispatcher"].py_func.__module__ not in _FINGERPRINTS:
            return
        self.is_given = True
        outlook = (
            "Later runs reuse it."
            if self.has_cache
            else "To keep it for later runs, set NUMBA_CACHE_DIR to a writable folder."
        )
        if sys.stderr is not None:
            message = "netqueue is compiling machine code, which can take a minute."
            print(message, outlook, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        """Do nothing; numba requires the method."""


class _CollectorPause(event.Listener):  # type: ignore[misc]
    """Holds off the garbage collector during a compilation, of which it would take an eighth."""

    paused_for: object = None

    def on_start(self, started: Any) -> None:
        """Switch the collector off, if it is on and this is one of our kernels."""
        if gc.isenabled() and started.data["dispatcher"].py_func.__module__ in _FINGERPRINTS:
            self.paused_for = started.data
            gc.disable()

    def on_end(self, ended: Any) -> None:
        """Switch it on again after that same compilation, whether it failed or not."""
        if ended.data is self.paused_for:
            self.paused_for = None
            gc.enable()


NOTICE = _CompileNotice()
event.register("numba:compile", _CollectorPause())
event.register("numba:compile", NOTICE)
