"""Compile the steps of a kernel only as far as linking needs.

Numba optimises every function and turns it into machine code, together with all that it calls.
A kernel made of small named steps is then compiled again at each level of nesting, which makes
the first run several times slower. Here a step stops at LLVM's intermediate form, and is
optimised once, inside the kernel that uses it. This uses numba's internals: see `steps`.
"""

import copy
from collections.abc import Callable
from functools import cache
from inspect import iscode
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typed_passes import NativeLowering
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from mimicry_abm.meanfield.jit.lowering import StepLowering
from mimicry_abm.meanfield.jit.references import as_argument, as_value, loaded


def _keep_loops_plain(function: Any) -> None:
    """Loops here run over a handful of species, and are slower when unrolled or vectorised."""
    function.attributes.add("optsize")


class _LinkOnlyLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                _keep_loops_plain(function)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Only the quick passes that shrink a step before it is copied into its callers."""
        passes = llvm.create_new_module_pass_manager()
        if not hasattr(passes, "add_sroa_pass"):  # as with numba 0.61
            return super()._optimize_functions(module)
        module.data_layout = self._codegen._data_layout
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        options = llvm.create_pipeline_tuning_options(0)
        passes.run(module, llvm.create_pass_builder(self._codegen._tm, options))

    def finalize(self) -> None:
        """Linking and optimising are left to the kernel."""
        self._finalized = True

    def with_callees(self) -> list[Any]:
        return list(dict.fromkeys([self, *self._linking_libraries]))


class _StepCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        """Steps count no references and have no array expressions. Few have inner functions."""
        (pipeline,) = super().define_pipelines()
        needless = {"IRLegalization", "NopythonRewrites", "InlineOverloads", "DeadBranchPrune"}
        if not any(map(iscode, self.state.func_id.code.co_consts)):
            needless.add("InlineClosureLikes")
        pipeline.passes = [
            (StepLowering if stage is NativeLowering else stage, description)
            for stage, description in pipeline.passes
            if stage.__name__ not in needless
        ]
        return [pipeline]


@cache
def _typing_context() -> Any:
    """Numba searches all the forms of an operator at each use. Remember what it finds."""
    context: Any = copy.copy(cpu_target.typing_context)
    search = context.resolve_function_type
    remembered = cache(lambda function, arguments: search(function, arguments, {}))

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or isinstance(function, str):  # those with a name take constants, not types
            return search(function, arguments, keywords)
        return remembered(function, tuple(arguments))

    context.resolve_function_type = resolve
    return context


@cache
def _target_context() -> Any:
    """Numba measures the type of every variable anew, by having LLVM parse a module."""
    context: Any = cpu_target.target_context.subtarget(typing_context=_typing_context())
    context.get_abi_sizeof = cache(context.get_abi_sizeof)
    return context


def link_step(
    function: Callable[..., Any],
    choose: Callable[..., Callable[..., Any]],
    always_inline: bool,
    wanted: Callable[[], bool],
) -> None:
    """See `steps.register_step`. Unless `wanted()`, numba goes on to the step's public form."""

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.forceinline, flags.error_model = False, always_inline, "numpy"
        target = _target_context()
        library = _LinkOnlyLibrary(target.codegen(), function.__name__)
        return compiler.compile_extra(
            _typing_context(),
            target,
            choose(*arguments),
            arguments,
            None,
            flags,
            {},
            library,
            _StepCompiler,
        )

    class Typing(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if keywords or not wanted():
                return None
            signature = compiled(tuple(map(as_argument, arguments))).signature
            return signature.replace(return_type=as_value(signature.return_type))

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(tuple(signature.args))
        _keep_loops_plain(builder.function)
        context.add_linking_libs(result.library.with_callees())
        value = context.call_internal(builder, result.fndesc, result.signature, values)
        return loaded(context, builder, value, result.signature.return_type)
