"""Each entry point as one of Python's built-in functions, by the stable C interface.

A call through ctypes, with the addresses of its arrays, would be a large share of a short run.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from lazaretto.models.engine.native.arrays import Array
from lazaretto.models.engine.native.structs import position_of, size_of

_DECLARATIONS = """
declare i32 @PyObject_GetBuffer(ptr, ptr, i32)
declare void @PyBuffer_Release(ptr)
declare i64 @PyLong_AsLongLong(ptr)
declare double @PyFloat_AsDouble(ptr)
declare i32 @PyObject_IsTrue(ptr)
declare ptr @PyLong_FromLongLong(i64)
declare ptr @PyErr_Occurred()
declare ptr @PyErr_NoMemory()
declare i32 @PyErr_BadArgument()
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)
"""
_PASSED = {Array: "ptr", int: "i64", float: "double", bool: "i8"}
_CONTIGUOUS_WITH_FORMAT = 0x38 | 0x4
_VIEW = f"[{size_of(Array)} x i64]"

# Numba's functions take the places of their result and of an exception, and return a status.
_WRAPPER = """
declare i32 @"{symbol}"(ptr, ptr, {types})
define ptr @{name}(ptr %self, ptr %arguments, i64 %count) {{
%result = alloca i64
%exception = alloca ptr
{views}
%is_whole = icmp eq i64 %count, {count}
br i1 %is_whole, label %read0, label %bad_argument
{reading}
read{count}:
%thread = call ptr @PyEval_SaveThread()
%status = call i32 @"{symbol}"(ptr %result, ptr %exception, {values})
call void @PyEval_RestoreThread(ptr %thread)
switch i32 %status, label %failed [i32 0, label %answered i32 -1, label %no_memory]
answered:
%number = load i64, ptr %result
%answer = call ptr @PyLong_FromLongLong(i64 %number)
br label %done
no_memory:
call ptr @PyErr_NoMemory()
br label %failed
bad_argument:
call i32 @PyErr_BadArgument()
br label %failed
failed:
br label %done
done:
%returned = phi ptr [%answer, %answered], [null, %failed]
{releases}
ret ptr %returned
}}
"""


def _reading(at: int, kind: Any) -> Iterator[str]:
    yield f"read{at}:\n%place{at} = getelementptr ptr, ptr %arguments, i64 {at}"
    yield f"%given{at} = load ptr, ptr %place{at}"
    if kind is Array:
        flags = _CONTIGUOUS_WITH_FORMAT
        yield f"call i32 @PyObject_GetBuffer(ptr %given{at}, ptr %value{at}, i32 {flags})"
    elif kind is bool:
        yield f"%truth{at} = call i32 @PyObject_IsTrue(ptr %given{at})"
        yield f"%value{at} = trunc i32 %truth{at} to i8"
    else:
        reader = "PyLong_AsLongLong" if kind is int else "PyFloat_AsDouble"
        yield f"%value{at} = call {_PASSED[kind]} @{reader}(ptr %given{at})"
    yield f"%error{at} = call ptr @PyErr_Occurred()\n%fine{at} = icmp eq ptr %error{at}, null"
    yield f"br i1 %fine{at}, label %check{at}, label %failed\ncheck{at}:"
    if kind is Array:
        yield f"%field{at} = getelementptr i64, ptr %value{at}, i64 {position_of(Array, 'format')}"
        yield f"%format{at} = load ptr, ptr %field{at}\n%letter{at} = load i8, ptr %format{at}"
        yield f"%is_double{at} = icmp eq i8 %letter{at}, {ord('d')}"
        yield f"br i1 %is_double{at}, label %read{at + 1}, label %bad_argument"
    else:
        yield f"br label %read{at + 1}"


def _wrapper(function: Callable[..., int], symbol: str) -> str:
    *kinds, _ = function.__annotations__.values()
    views = [f"%value{at}" for at, kind in enumerate(kinds) if kind is Array]
    return _WRAPPER.format(
        name=function.__name__,
        symbol=symbol,
        count=len(kinds),
        types=", ".join(_PASSED[kind] for kind in kinds),
        values=", ".join(f"{_PASSED[kind]} %value{at}" for at, kind in enumerate(kinds)),
        views="\n".join(
            f"{v} = alloca {_VIEW}\nstore {_VIEW} zeroinitializer, ptr {v}" for v in views
        ),
        reading="\n".join(line for each in enumerate(kinds) for line in _reading(*each)),
        releases="\n".join(f"call void @PyBuffer_Release(ptr {view})" for view in views),
    )


def wrappers(symbols: Mapping[Callable[..., int], str]) -> str:
    """LLVM text, for entry points with the symbols that Numba gave them."""
    return _DECLARATIONS + "".join(_wrapper(*each) for each in symbols.items())
