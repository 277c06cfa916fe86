"""The `self` of a compiled class: a pointer to a tuple of its attributes.

Unlike Numba's `jitclass`, its type is the same in every process, so code that uses it can be cached.
"""

from dataclasses import dataclass, field
from typing import Any

from numba.core import cgutils, imputils, types
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from osc_verify.engine.jitted.calls import intrinsic
from osc_verify.engine.jitted.elementwise import present
from osc_verify.engine.jitted.errors import NeedsPythonError, NotCompilableError
from osc_verify.engine.jitted.pipeline import call
from osc_verify.engine.jitted.state.inference import OR_NONE
from osc_verify.engine.jitted.state.snapshots import decode, for_python

_members: dict[str, dict[str, Any]] = {}
_callable_names: set[str] = set()


@dataclass
class Findings:
    """What the compiler learns of a class as it goes. If that changes the layout, it starts again."""

    fields: dict[str, Any]
    small: dict[str, frozenset[type]]
    relied_on: dict[str, frozenset[type]] = field(default_factory=dict)  # `small`, as arithmetic first found it

    @property
    def is_outdated(self) -> bool:
        return any(self.small.get(slot, frozenset()) != found for slot, found in self.relied_on.items())


class Instance(types.Type):
    PREFIX = "Player_"

    def __init__(self, digest: str, fields: dict[str, types.Type]) -> None:
        self.digest, self.fields = digest, fields
        super().__init__(self.PREFIX + digest)

    @property
    def members(self) -> dict[str, Any]:
        return _members[self.digest]

    def fields_pointer(self, context: Any, builder: Any, instance: Any) -> Any:
        return builder.bitcast(instance, context.get_value_type(types.Tuple(list(self.fields.values()))).as_pointer())

    def field_pointer(self, context: Any, builder: Any, instance: Any, name: str) -> Any:
        fields = self.fields_pointer(context, builder, instance)
        return cgutils.gep_inbounds(builder, fields, 0, list(self.fields).index(name))


register_model(Instance)(models.OpaqueModel)


def define(digest: str, fields: dict[str, Any], members: dict[str, Any]) -> Instance:
    """The type of instances with these fields and these compiled methods, static methods and properties."""
    _members[digest] = members
    for name in members.keys() - _callable_names:
        _make_callable(name)
    return Instance(digest, fields)


@intrinsic
def reset(typing_context: Any, instance: Any, values: Any) -> Any:
    """Give each attribute its value from a snapshot's words; with the address 0, only let go of what they hold."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cursor = cgutils.alloca_once_value(builder, arguments[1])
        for name, kind in instance.fields.items():
            pointer = instance.field_pointer(context, builder, arguments[0], name)
            context.nrt.decref(builder, kind, builder.load(pointer))
            builder.store(pointer.type.pointee(None), pointer)
            with builder.if_then(cgutils.is_not_null(builder, arguments[1])):
                builder.store(decode(context, builder, kind, cursor), pointer)

    return types.none(instance, types.intp), generate


@intrinsic
def all_fields(typing_context: Any, instance: Any) -> Any:
    kinds, converter = list(instance.fields.values()), typing_context.resolve_value_type(for_python)
    result = types.Tuple([converter.get_call_type(typing_context, (each,), {}).return_type for each in kinds])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = parts_of(builder, kinds, builder.load(instance.fields_pointer(context, builder, arguments[0])))
        return context.make_tuple(builder, result, [call(context, builder, for_python, [k], [v]) for k, v in parts])

    return result(instance), generate


@intrinsic
def address_of(typing_context: Any, instance: Any) -> Any:
    return types.intp(instance), lambda context, builder, _, arguments: builder.ptrtoint(arguments[0], cgutils.intp_t)


def parts_of(builder: Any, kind: Any, value: Any) -> list[tuple[Any, Any]]:
    """The type and the value of each item of a tuple."""
    return list(zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True))


def store(context: Any, builder: Any, kind: types.Type, pointer: Any, value: Any) -> None:
    context.nrt.incref(builder, kind, value)
    context.nrt.decref(builder, kind, builder.load(pointer))
    builder.store(value, pointer)


@unbox(Instance)
def _from_address(kind: Instance, address: Any, unboxing: Any) -> NativeValue:
    return NativeValue(unboxing.pyapi.long_as_voidptr(address))


@infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = Instance

    def generic_resolve(self, instance: Instance, name: str) -> Any:  # type: ignore[override]
        if name in instance.fields:
            return present(instance.fields[name])
        if name.endswith(OR_NONE):
            return instance.fields[name.removesuffix(OR_NONE)]
        member = instance.members.get(name)
        if member is None:
            cause = f"self.{name} is neither an attribute nor a plain method or property"
            raise NotCompilableError(cause, "set it in start(), or remove its decorator").for_numba()
        if isinstance(member, staticmethod):
            return _type_of(member.__func__)
        if isinstance(member, property):
            return _type_of(member.fget).get_call_type(self.context, (instance,), {}).return_type

        class Method(templates.AbstractTemplate):
            key = Instance, name

            def generic(self, arguments: Any, keywords: Any) -> Any:
                method = _type_of(member)
                return method.get_call_type(self.context, (instance, *arguments), keywords).as_method()

        return types.BoundFunction(Method, instance)


@lower_getattr_generic(Instance)
def _get(context: Any, builder: Any, kind: Instance, instance: Any, name: str) -> Any:
    if (stored := name.removesuffix(OR_NONE)) in kind.fields:
        value, held = builder.load(kind.field_pointer(context, builder, instance, stored)), kind.fields[stored]
        if stored == name and isinstance(held, types.Optional):
            parts = context.make_helper(builder, held, value)
            with cgutils.if_unlikely(builder, builder.not_(cgutils.as_bool_bit(builder, parts.valid))):
                context.call_conv.return_user_exc(builder, NeedsPythonError, (f"self.{name} is None where it is used",))
            value, held = parts.data, held.type
        return imputils.impl_ret_borrowed(context, builder, held, value)
    member = kind.members[name]
    if isinstance(member, staticmethod):
        return context.get_dummy_value()
    signature = _type_of(member.fget).get_call_type(context.typing_context, (kind,), {})
    return _call(context, builder, member.fget, signature, [instance])


def _type_of(function: Any) -> Any:
    return types.Dispatcher(function)


def _make_callable(name: str) -> None:
    @lower_builtin((Instance, name), Instance, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(context, builder, signature.args[0].members[name], signature, arguments)

    _callable_names.add(name)


def _call(context: Any, builder: Any, method: Any, signature: Any, arguments: Any) -> Any:
    lowered = context.get_function(_type_of(method), signature)
    context.add_linking_libs(getattr(lowered, "libs", ()))
    return lowered(builder, arguments)
