"""JSON, with arrays written straight from NumPy. NaN, which marks a missing figure, is null."""

from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel

from lazaretto.schemas.base import Request


def _plain(value: Any) -> Any:
    if isinstance(value, Request):
        return {name: field for name, field in vars(value).items() if field is not None}
    if isinstance(value, BaseModel):
        return vars(value)
    if isinstance(value, np.ndarray):
        return value.tolist() if value.flags.c_contiguous else np.ascontiguousarray(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def to_json(result: BaseModel) -> bytes:
    return orjson.dumps(result, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)
