"""Turn a step into LLVM's intermediate form with fewer instructions than numba would write."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import load_item

from mimicry_abm.meanfield.jit.references import Reference


class _StepWriter(Lower):
    def extract_function_arguments(self) -> Any:
        """Nothing changes a tuple, so its fields need not be read again after every store."""
        arguments = super().extract_function_arguments()
        for argument, kind in zip(arguments, self.fndesc.argtypes, strict=True):
            if isinstance(kind, Reference):
                argument.add_attribute("noalias")
        return arguments

    def lower_binop(self, wanted: Any, expr: Any, operator: Any) -> Any:
        """Ask the typing context for the operator's form, since it remembers them."""
        typing = self.context.typing_context
        function = typing.resolve_value_type(operator)
        signature = typing.resolve_function_type(function, self.fndesc.calltypes[expr].args, {})
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = self.context.get_function(function, signature)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, wanted)

    def lower_getitem(self, wanted: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        """Find one item of a contiguous vector without copying the vector's description."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        is_vector = isinstance(kind, types.Array) and (kind.ndim, kind.layout) == (1, "C")
        if not (is_vector and isinstance(index_kind, types.Integer)):
            return super().lower_getitem(wanted, expr, array, index, signature)
        fields, offset = self.loadvar(array.name), self._cast_var(index, types.intp)
        place_of = self.context.data_model_manager[kind].get_field_position
        if types.unliteral(index_kind) in types.signed_domain:
            from_end = builder.add(offset, builder.extract_value(fields, [place_of("shape"), 0]))
            offset = builder.select(cgutils.is_neg_int(builder, offset), from_end, offset)
        address = builder.gep(builder.extract_value(fields, place_of("data")), [offset])
        item = load_item(self.context, builder, kind, address)
        return self.context.cast(builder, item, signature.return_type, wanted)


@register_pass(mutates_CFG=True, analysis_only=False)
class StepLowering(NativeLowering):
    _name = "lowering_of_steps"
    lowering_class = _StepWriter
