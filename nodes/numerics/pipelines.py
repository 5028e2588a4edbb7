"""Shorter ways through numba's compiler, which cut the wait for the first answer.

By itself numba fully optimises every function twice, first alone and then with its module. It also
turns a helper into machine code of its own, and does so again within each caller. These pipelines
leave out the repeats. They override private methods of numba's code library, so with an older
numba, or one that lacks them, the options here are empty. It then goes its usual way.
"""

from typing import Any

import numba

try:
    from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
    from numba.core.compiler import Compiler
except ImportError:
    JITCodeLibrary = JITCPUCodegen = Compiler = object

_OLDEST_NUMBA = 0, 68  # that these were tried on
_OVERRIDDEN = "_optimize_functions", "_optimize_final_module", "_get_module_for_linking"
_CALLED = "_pass_builder", "_module_pass_manager"


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of a kernel, which is optimised once its helpers have been linked in."""

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy each function, and leave the rest to the passes over the whole module."""
        module.data_layout = str(self.codegen.target_data)
        builder = self.codegen._pass_builder(opt=1)
        for function in module.functions:
            if not function.is_declaration:
                builder.getFunctionPassManager().run(function, builder)


class _CompactLibrary(_KernelLibrary):
    """The code of a kernel whose loops are too short to gain by being unrolled or vectorised."""

    def _optimize_functions(self, module: Any) -> None:
        """Have each function optimised for size."""
        super()._optimize_functions(module)
        for function in module.functions:
            if not function.is_declaration:
                function.add_function_attribute("optsize")

    def _optimize_final_module(self) -> None:
        """Run the passes over the module once, in place of twice."""
        manager, builder = self.codegen._module_pass_manager(opt=2, loop_vectorize=False)
        manager.run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """The code of a helper, which is only ever linked into kernels."""

    _for_kernels: Any = None

    def _optimize_final_module(self) -> None:
        """Keep a copy for the kernels, and mark each function as one that needs no machine code."""
        self._for_kernels = self._final_module.clone()
        _set_linkage(self._for_kernels, "linkonce_odr")
        _set_linkage(self._final_module, "available_externally")

    def _get_module_for_linking(self) -> Any:
        """The copy for the kernels."""
        self._ensure_finalized()
        return self._for_kernels


def _set_linkage(module: Any, linkage: str) -> None:
    """Give every function that `module` defines and exports the LLVM `linkage`."""
    for function in module.functions:
        if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
            function.linkage = linkage


def _options(library_class: type) -> dict[str, type]:
    """The option of `numba.njit` that has it compile into a library of this class."""

    class Pipeline(Compiler):  # type: ignore[misc]
        """The usual passes."""

        def compile_extra(self, function: Any) -> Any:
            """Compile `function` into a new library."""
            library = library_class(self.state.targetctx.codegen(), function.__qualname__)
            library.enable_object_caching()
            self.state.library = library
            return super().compile_extra(function)

    is_known = numba.version_info.short >= _OLDEST_NUMBA
    is_known = is_known and all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN)
    is_known = is_known and all(hasattr(JITCPUCodegen, name) for name in _CALLED)
    return {"pipeline_class": Pipeline} if is_known else {}


FOR_KERNELS = _options(_KernelLibrary)
FOR_COMPACT_KERNELS = _options(_CompactLibrary)
FOR_HELPERS = _options(_HelperLibrary)
