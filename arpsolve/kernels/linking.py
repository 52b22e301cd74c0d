"""Compiles a kernel together with all that it calls, and optimises the whole once.

numba optimises each function and makes its machine code, and then does both again inside each of
its callers, and theirs. Here a function that a kernel calls is only translated to LLVM's language.
"""

from typing import Any

import llvmlite.binding as llvm
import llvmlite.ir
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NopythonRewrites
from numba.core.types.misc import unliteral
from numba.core.untyped_passes import WithLifting


class _WithoutEnvironments:
    """Stands in for numba's code generator, which would look for machine code to give one to."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, *_: object) -> None:
        """Do nothing. Only a function that Python calls needs its environment."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class _Translated(JITCodeLibrary):  # type: ignore[misc]
    """A function in LLVM's language, with no optimisation and no machine code."""

    _finalized: bool

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        """Return this function with all that it calls, for a caller to link."""
        whole, libraries = self._final_module.clone(), _callees_of(self)
        # The linker drops what nothing calls yet, so numba's own functions come last.
        for library in sorted(libraries, key=lambda other: not isinstance(other, _Translated)):
            is_ours = isinstance(library, _Translated)
            module = library._final_module if is_ours else library._get_module_for_linking()
            whole.link_in(module, preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr
        return whole


class Elsewhere(_Translated):
    """Stands for a kernel that has its own machine code, which a caller then simply jumps to."""

    def __init__(self, library: Any) -> None:
        super().__init__(library.codegen, library.name)
        self.library = library


def parts_called_by(library: Any) -> list[Any]:
    """List the libraries of machine code that have to be loaded before a kernel's own."""
    return [other.library for other in _callees_of(library) if isinstance(other, Elsewhere)]


def _callees_of(library: Any) -> list[Any]:
    """List the library of each function that a library calls, directly or not."""
    found = list(dict.fromkeys(library._linking_libraries))
    for callee in found:
        if isinstance(callee, _Translated):
            found += [k for k in dict.fromkeys(callee._linking_libraries) if k not in found]
    return found


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """A kernel that Python calls, with a private copy of all that it calls."""

    _optimize_functions = _Translated._optimize_functions

    def _optimize_final_module(self) -> None:
        # LLVM may then drop the arguments that a function never reads, which are most of them.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                # Under its old name, code that is loaded later could take it for the original.
                function.linkage, function.name = llvm.Linkage.internal, f"{function.name}.own"
        super()._optimize_final_module()

    def serialize_using_object_code(self) -> tuple[str, str, tuple[bytes, bytes]]:
        # No caller links this library, so only its names are kept beside the machine code.
        names = llvmlite.ir.Module()
        for function in self.get_defined_functions():
            kind = llvmlite.ir.FunctionType(llvmlite.ir.VoidType(), ())
            block = llvmlite.ir.Function(names, kind, function.name).append_basic_block()
            llvmlite.ir.IRBuilder(block).ret_void()
        bitcode = llvm.parse_assembly(str(names)).as_bitcode()
        return self.name, "object", (self._get_compiled_object(), bitcode)


class WholeCompiler(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler, for a kernel that Python calls."""

    library: type = _Whole

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        # These passes are for expressions of whole arrays and for `with`, which no kernel has.
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [k for k in passes.passes if k[0] not in (NopythonRewrites, WithLifting)]
        return [passes]


class _CalleeCompiler(WholeCompiler):
    """numba's compiler, for a function that only kernels call."""

    library = _Translated


class Callee(CPUDispatcher):  # type: ignore[misc]
    """A function as kernels call it. Python cannot call it."""

    def __init__(self, function: Any, options: dict[str, object]) -> None:
        options = options | {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, {}, options, _CalleeCompiler)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # numba would translate the function again for each constant that it is given.
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)
