"""Compartmental epidemic models, from Python and without a server.

Each operation takes its route's request, as a mapping, as keywords, or both. It returns the route's
result with NumPy arrays in place of lists, or raises `Refusal`.
"""

import functools
import importlib
from typing import Any


@functools.cache
def _offered() -> dict[str, Any]:
    # Loaded on first use: the command and the health check pass through here, and need no NumPy.
    offered: dict[str, Any] = importlib.import_module("lazaretto.service.notebook").OFFERED
    return offered


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return sorted(_offered())
    is_ours = not name.startswith("_") and name not in ("models", "schemas", "service")
    if is_ours and name in _offered():
        return _offered()[name]
    raise AttributeError(f"module 'lazaretto' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(_offered())
