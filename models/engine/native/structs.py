"""C-like structs and pointers for Numba.

Numba counts references to arrays and passes tuples of them by value, which costs more than a
solver step. A struct here is one address, and its class says what lies there: eight bytes a field.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, get_args, get_origin

import numpy as np
from llvmlite import ir

from lazaretto.models.engine.native.decorators import intrinsic

T = TypeVar("T")
_SCALARS = (float, int, bool, complex)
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


class Struct:
    """The address of a record. As in C, indexing it gives the records that follow."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> Self: ...


class Interleaved(Struct):
    """Eight records that lie field by field, so that one field of them all is a vector."""


def size_of(struct: type[Struct]) -> int:
    """In words of eight bytes. Of all eight records, if they are interleaved."""
    return len(struct.__annotations__) * (8 if issubclass(struct, Interleaved) else 1)


def position_of(struct: type[Struct], field: str) -> int:
    return list(struct.__annotations__).index(field) * (8 if issubclass(struct, Interleaved) else 1)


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


def caster(kind: type[T]) -> Callable[[int], T]:
    """Makes a compiled function that reads an address as a pointer or a struct."""

    @intrinsic(lambda builder, result, address: builder.inttoptr(address, result))
    def from_address(address: int) -> Any: ...

    from_address.__annotations__["return"] = kind
    return from_address


def call_named(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """For an intrinsic that calls a function of LLVM or of the C library."""
    kind = ir.FunctionType(result, [each.type for each in arguments])
    declared = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(declared, arguments)


def _emit_call(builder: Any, _: Any, address: Any, arguments: Any) -> None:
    passed = [builder.extract_value(arguments, index) for index in range(len(arguments.type))]
    function = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
    builder.call(builder.inttoptr(address, function.as_pointer()), passed)


@intrinsic(_emit_call)
def call(address: int, arguments: Any) -> None:
    """`call(address, (a, b))` calls generated code, which returns nothing."""


as_doubles = caster(Doubles)
as_integers = caster(Integers)
as_complexes = caster(Complexes)
