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

from lazaretto.models.engine.native.numba_internals import overload_in_parts, register_fields

T = TypeVar("T")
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

    @classmethod
    def from_columns(cls, struct: type[Struct], columns: Mapping[str, Any]) -> Self:
        """For many records of plain numbers."""
        packed = cls(struct, [{}] * max(map(len, columns.values())))
        for name, values in columns.items():
            packed._memory[name][: len(values)] = values
        return packed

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


def intrinsic(definition: Callable[..., Any]) -> Any:
    return extending.intrinsic(definition)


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


extending.register_model(_StructType)(extending.models.OpaqueModel)
register_fields(_StructType)
overload_in_parts(operator.getitem, _move_if(_StructType))
overload_in_parts(operator.add, _move_if(types.CPointer))


def caster(kind: type[T]) -> Callable[[int], T]:
    """Makes a compiled function that reads an address as a pointer or a struct."""
    target = _numba_type(kind)

    def from_address(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(target))

        return target(types.int64), emit

    return cast(Callable[[int], T], intrinsic(from_address))


def _emit_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    passed = [builder.extract_value(args[1], index) for index in range(len(signature.args[1]))]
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
