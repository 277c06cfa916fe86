"""Numba's pipeline, with our lowering, and with one optimisation for each entry in place of one for each function."""

from collections.abc import Iterable
from typing import Any

import llvmlite.binding as llvm  # type: ignore[import-untyped]
import numba
from numba.core import codegen, compiler, inline_closurecall, ir_utils, postproc, rewrites, typed_passes, untyped_passes
from numba.core.compiler_machinery import register_pass
from numba.np.ufunc.array_exprs import RewriteArrayExprs

from osc_verify.engine.jitted.elementwise import FusingLowering

# An instance belongs to one thread, and Numba's atomic counts would cost more than a small array's loop.
_UNSHARED_COUNTS = """
declare void @NRT_MemInfo_call_dtor(ptr)
define void @NRT_incref(ptr %owner) noinline {
  %none = icmp eq ptr %owner, null
  br i1 %none, label %done, label %count
count:
  %old = load i64, ptr %owner
  %new = add i64 %old, 1
  store i64 %new, ptr %owner
  br label %done
done:
  ret void
}
define void @NRT_decref(ptr %owner) noinline {
  %none = icmp eq ptr %owner, null
  br i1 %none, label %done, label %count
count:
  %old = load i64, ptr %owner
  %new = sub i64 %old, 1
  store i64 %new, ptr %owner
  %last = icmp eq i64 %new, 0
  br i1 %last, label %free, label %done
free:
  call void @NRT_MemInfo_call_dtor(ptr %owner)
  br label %done
done:
  ret void
}
"""


class _InnerLibrary(codegen.JITCodeLibrary):
    """It is only ever linked into an entry, so it needs no machine code of its own."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        module = self._final_module
        module.link_in(llvm.parse_assembly(_UNSHARED_COUNTS))
        for function in module.functions:
            is_count = function.name in ("NRT_incref", "NRT_decref")
            if not function.is_declaration and (is_count or function.linkage == llvm.Linkage.linkonce_odr):
                function.linkage = "weak_odr" if is_count else "internal"
        super()._optimize_final_module()
        for name in ("NRT_incref", "NRT_decref"):  # only now, or the optimiser would alter what it prunes by name
            module.get_function(name).linkage = "internal"


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "osc_verify_lowering"
    lowering_class: Any = None

    def run_pass(self, state: Any) -> bool:
        self.lowering_class, is_inner = state.lowering, state.flags.no_cpython_wrapper
        state.library = (_InnerLibrary if is_inner else _EntryLibrary)(
            state.targetctx.codegen(), state.func_id.func_name
        )
        state.library.enable_object_caching()
        state.flags.no_compile = is_inner
        super().run_pass(state)
        state.flags.no_compile = False
        if is_inner:
            handle: Any = [].append  # a dispatcher knows each compiled form by a built-in function
            state.cr = state.cr._replace(cfunc=handle)
            state.targetctx.insert_user_function(handle, state.cr.fndesc, [state.library])
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Rewrites(typed_passes.NopythonRewrites):
    """All but Numba's own fusing of arithmetic on arrays, which loses the types of the steps between."""

    _name = "osc_verify_rewrites"

    def run_pass(self, state: Any) -> bool:
        stage, others = "after-inference", type(rewrites.rewrite_registry)()
        usual = rewrites.rewrite_registry.rewrites[stage]
        others.rewrites[stage] = [each for each in usual if each is not RewriteArrayExprs]
        processor = postproc.PostProcessor(state.func_ir)
        processor.run(emit_dels=True)
        others.apply(stage, state)
        processor.remove_dels()
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Inlining(untyped_passes.InlineClosureLikes):
    """Once it has inlined a comprehension, Numba drops a store such as `self.row(key)[label] += 1` as unused."""

    _name = "osc_verify_inlining"

    def run_pass(self, state: Any) -> bool:
        module: Any = inline_closurecall  # no other thread compiles meanwhile
        usual, module.dead_code_elimination = module.dead_code_elimination, _remove_unused_values
        try:
            return bool(super().run_pass(state))
        finally:
            module.dead_code_elimination = usual


def _remove_unused_values(function: Any) -> None:
    """Any variable may be a view of something that outlives the call."""
    ir_utils.dead_code_elimination(function, None, {}, set(ir_utils.get_name_var_table(function.blocks)))


class Compiler(compiler.CompilerBase):
    lowering: type = FusingLowering

    def define_pipelines(self) -> list[Any]:
        self.state.lowering = self.lowering
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        replaced = {
            typed_passes.NativeLowering: _Lowering,
            typed_passes.NopythonRewrites: _Rewrites,
            untyped_passes.InlineClosureLikes: _Inlining,
        }
        pipeline.passes = [(replaced.get(each, each), purpose) for each, purpose in pipeline.passes]
        pipeline.finalize()
        return [pipeline]


INNER: Any = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "forceinline": True,
    "pipeline_class": Compiler,
    "error_model": "numpy",
}


def inner(function: Any, **options: Any) -> Any:
    """Compile a function for compiled callers alone."""
    return numba.njit(**INNER | options)(function)


def call(context: Any, builder: Any, function: Any, kinds: Iterable[Any], values: Iterable[Any]) -> Any:
    """Call a function of ours from generated code."""
    typed = context.typing_context.resolve_value_type(function)
    signature = typed.get_call_type(context.typing_context, tuple(kinds), {})
    lowered = context.get_function(typed, signature)
    context.add_linking_libs(getattr(lowered, "libs", ()))
    return lowered(builder, list(values))
