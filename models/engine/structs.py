"""C-like structs and pointers for Numba.

Numba counts references to arrays and passes tuples of them by value, which costs more than a
solver step. A struct here is one address, and its class says what lies there: eight bytes a field.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing import templates

T = TypeVar("T")
_numba: Any = extending
_lowering: Any = imputils
_typing: Any = templates
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, complex: types.complex128}
_FORMATS = {float: "f8", bool: "?"}


class Pointer(Generic[T]):
    """The address of some numbers."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> T: ...
        def __setitem__(self, index: int, value: T) -> None: ...
        def __add__(self, count: int) -> Self: ...


Doubles = Pointer[float]
Integers = Pointer[int]
Complexes = Pointer[complex]
_STRUCTS: dict[str, type["Struct"]] = {}


class Struct:
    """The address of a record. As in C, indexing it gives the records that follow."""

    def __init_subclass__(cls) -> None:
        _STRUCTS[cls.__name__] = cls

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> Self: ...


def size_of(struct: type[Struct]) -> int:
    """In words of eight bytes."""
    return len(struct.__annotations__)


def position_of(struct: type[Struct], field: str) -> int:
    return list(struct.__annotations__).index(field)


def dtype_of(struct: type[Struct]) -> np.dtype[np.void]:
    fields = struct.__annotations__
    return np.dtype(
        {
            "names": list(fields),
            "formats": [_FORMATS.get(kind, "i8") for kind in fields.values()],
            "offsets": [8 * position for position in range(len(fields))],
            "itemsize": 8 * len(fields),
        }
    )


class Packed:
    """Records laid out from Python. It keeps alive whatever they point to."""

    def __init__(self, struct: type[Struct], records: Sequence[Mapping[str, Any]]) -> None:
        self._memory = np.zeros(max(1, len(records)), dtype_of(struct))
        self._held: list[object] = []
        self.address: int = self._memory.ctypes.data
        for position, record in enumerate(records):
            for name, value in record.items():
                self._memory[name][position] = self._word(struct.__annotations__[name], value)

    def _word(self, kind: Any, value: Any) -> Any:
        if get_origin(kind) is Pointer:
            self._held.append(array := np.array(value, dtype=get_args(kind)[0]))
            return array.ctypes.data
        if kind not in _SCALARS and not isinstance(value, Packed):
            value = Packed(kind, value)
        self._held.append(value)
        return getattr(value, "address", value)


class _StructType(types.Type):
    def field(self, name: str) -> tuple[int, Any]:
        struct = _STRUCTS[self.name]
        return 8 * position_of(struct, name), _numba_type(struct.__annotations__[name])


def _numba_type(kind: Any) -> Any:
    if get_origin(kind) is Pointer:
        return types.CPointer(_SCALARS[get_args(kind)[0]])
    return _SCALARS.get(kind) or _StructType(kind.__name__)


class _StructAttributes(templates.AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.field(name)[1]


def _field_address(context: Any, builder: Any, struct: Any, base: Any, name: str) -> Any:
    offset, kind = struct.field(name)
    address = builder.gep(base, [ir.IntType(64)(offset)], inbounds=True)
    return builder.bitcast(address, context.get_data_type(kind).as_pointer())


def _get_field(context: Any, builder: Any, struct: Any, base: Any, name: str) -> Any:
    address = _field_address(context, builder, struct, base, name)
    return context.unpack_value(builder, struct.field(name)[1], address)


def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    struct, given = signature.args
    kind = struct.field(name)[1]
    address = _field_address(context, builder, struct, args[0], name)
    context.pack_value(builder, kind, context.cast(builder, args[1], given, kind), address)


def intrinsic(definition: Callable[..., Any]) -> Any:
    return _numba.intrinsic(definition)


@intrinsic
def _moved(_: Any, pointer: Any, count: Any) -> Any:
    stride = 8 * size_of(_STRUCTS[pointer.name]) if isinstance(pointer, _StructType) else 1

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [builder.mul(args[1], args[1].type(stride))], inbounds=True)

    return pointer(pointer, types.int64), emit


def _move_if(kind: type) -> Callable[..., Any]:
    def choose(pointer, count):  # type: ignore[no-untyped-def]
        return (
            (lambda pointer, count: _moved(pointer, count)) if isinstance(pointer, kind) else None
        )

    return choose


_numba.register_model(_StructType)(_numba.models.OpaqueModel)
_typing.infer_getattr(_StructAttributes)
_lowering.lower_getattr_generic(_StructType)(_get_field)
_lowering.lower_setattr_generic(_StructType)(_set_field)
_numba.overload(operator.getitem, jit_options={"_nrt": False})(_move_if(_StructType))
_numba.overload(operator.add, jit_options={"_nrt": False})(_move_if(types.CPointer))


def caster(kind: type[T]) -> Callable[[int], T]:
    """Makes a compiled function that reads an address as a pointer or a struct."""
    target = _numba_type(kind)

    def from_address(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(target))

        return target(types.int64), emit

    return cast(Callable[[int], T], intrinsic(from_address))


def _emit_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    passed = cgutils.unpack_tuple(builder, args[1])
    function = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
    builder.call(builder.inttoptr(args[0], function.as_pointer()), passed)
    return context.get_dummy_value()


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """`call(address, (a, b))` calls generated code, which returns nothing."""
    return types.none(types.int64, arguments), _emit_call


@intrinsic
def keep_until_here(_: Any, arrays: Any) -> Any:
    """Numba frees an array after its last mention, even if its address is still in use."""
    return types.none(arrays), lambda context, *_: context.get_dummy_value()


as_doubles = caster(Doubles)
as_integers = caster(Integers)
as_complexes = caster(Complexes)
