"""The one way in which a function is compiled."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic, is_jitted, register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

_FINGERPRINTS: dict[str, str] = {}  # by module


def kernel(function: Function) -> Function:
    """Compile `function` on its first call and cache the machine code on disk."""
    return _cached(function)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return _compiled(function, inline="always")


def bare_kernel(function: Function) -> Function:
    """A `kernel` that allocates nothing, and so is spared the counting of references."""
    return _cached(function, _nrt=False)


def bare_inlined(function: Function) -> Function:
    """A helper of `bare_kernel`s. LLVM inlines it, which compiles faster than `inlined`."""
    return _compiled(
        function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )


def in_kernels_too(function: Function) -> Function:
    """A plain function on numbers that kernels may call as well."""
    _fingerprint(function)
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


@intrinsic  # type: ignore[untyped-decorator]
def pointer_to(typing_context: Any, address: Any) -> Any:
    """In a kernel, the pointer at an integer `address`, for `numba.carray`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.voidptr(address), generate


def _compiled(function: Function, **options: object) -> Function:
    _fingerprint(function)
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def _cached(function: Function, **options: object) -> Function:
    # numba files machine code under the qualified name, and watches only the function's own file.
    function.__qualname__ += f"_{_fingerprint(function)}"
    try:
        return _compiled(function, cache=True, nogil=True, **options)
    except RuntimeError:  # neither the installation nor the home folder can be written
        NOTICE.has_cache = False
        return _compiled(function, nogil=True, **options)


def _fingerprint(function: Any) -> str:
    """Changes with the function's module, and with the kernels and numbers that it imports."""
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


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when a kernel is compiled rather than loaded."""

    is_given = False
    has_cache = True

    def on_start(self, started: Any) -> None:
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
        pass


NOTICE = _Notice()
event.register("numba:compile", NOTICE)
