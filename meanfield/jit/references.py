"""Pass named tuples that hold arrays to the steps of a kernel by address.

Numba copies every field of every array in a tuple into each call, and into each variable that holds
it. A run's state has hundreds of such fields, and removing the copies is much of a compiler's work.
A step may read the fields of such a tuple by name and pass it on, but not unpack or rebind it.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """The address of a named tuple, whose fields are read as if it were the tuple."""

    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        # Functions are named after this, and cached kernels share any function of the same name.
        super().__init__(f"&{target}")

    @property
    def key(self) -> Any:
        """What makes two types the same. Two classes of tuple may share a name."""
        return self.target


@register_model(Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)


def _fields(kind: Any) -> list[Any]:
    """The types of a named tuple's fields. Any other type has none."""
    named = isinstance(kind, types.BaseNamedTuple)
    return list(kind) if named else []


def as_value(kind: Any) -> Any:
    """The type with no references in it."""
    if isinstance(kind, Reference):
        return kind.target
    if fields := _fields(kind):
        return types.BaseTuple.from_types(list(map(as_value, fields)), kind.instance_class)
    return types.unliteral(kind)


def _holds_arrays(kind: Any) -> bool:
    return any(isinstance(field, types.Array) or _holds_arrays(field) for field in _fields(kind))


def as_argument(kind: Any) -> Any:
    """The type as a step receives it."""
    kind = as_value(kind)
    return Reference(kind) if _holds_arrays(kind) else kind


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        fields = dict(zip(reference.target.fields, reference.target, strict=True))
        return as_argument(fields[name]) if name in fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    index, layout = reference.target.fields.index(name), context.get_value_type(reference.target)
    field = cgutils.gep_inbounds(builder, builder.bitcast(address, layout.as_pointer()), 0, index)
    if _holds_arrays(reference.target[index]):
        return builder.bitcast(field, cgutils.voidptr_t)
    return builder.load(field)


def loaded(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """The value with each reference replaced by its tuple, so that it can outlive the caller."""
    if isinstance(kind, Reference):
        layout = context.get_value_type(kind.target)
        return builder.load(builder.bitcast(value, layout.as_pointer()))
    if not _fields(kind) or kind == as_value(kind):
        return value
    fields = zip(cgutils.unpack_tuple(builder, value), kind, strict=True)
    values = [loaded(context, builder, *field) for field in fields]
    return context.make_tuple(builder, as_value(kind), values)


@lower_cast(types.BaseNamedTuple, Reference)
def _store(context: Any, builder: Any, kind: Any, reference: Reference, value: Any) -> Any:
    address = cgutils.alloca_once_value(builder, loaded(context, builder, value, kind))
    return builder.bitcast(address, cgutils.voidptr_t)
