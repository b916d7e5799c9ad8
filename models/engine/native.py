"""Decorators for the compiled driver, and the place where its machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])


class _LinkedOnce(codegen.JITCodeLibrary):
    """Leaves a part's callees for the entry point to link.

    Numba would link and optimise them again in every caller, which doubles the first start.
    """

    def __init__(self, target: Any, is_part: bool) -> None:
        super().__init__(target, "driver")
        self.is_part = is_part
        self.parts: dict[_LinkedOnce, None] = {}

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _LinkedOnce):
            self.parts |= {**library.parts, library: None}
        else:
            super().add_linking_library(library)

    def finalize(self) -> None:
        # Callers first: the linker drops a function that nothing calls yet.
        for part in () if self.is_part else reversed(self.parts):
            super().add_linking_library(part)
        super().finalize()

    def _verify_declare_only_symbols(self) -> None:
        module = self._final_module
        missing = [
            f.name for f in module.functions if f.is_declaration and f.name.startswith("_ZN")
        ]
        assert self.is_part or not missing, missing


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        state: Any = self.state
        state.library = _LinkedOnce(state.targetctx.codegen(), state.flags.no_cpython_wrapper)
        state.library.enable_object_caching()
        return super().define_pipelines()


_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "pipeline_class": _Compiler,
}


def _source_digest() -> str:
    # Numba notices a change to an entry point's own file, but not to the files that it calls.
    digest = hashlib.sha256(numba.__version__.encode())
    engine = Path(__file__).parent
    for path in [engine / "native.py", engine / "structs.py", *sorted(engine.glob("driver/*.py"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _cache_folder() -> Path | None:
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = os.environ.get("LAZARETTO_CACHE_DIR")
    shared = Path(os.environ.get("TMPDIR", "/tmp"))
    places = [user_cache_path("lazaretto"), shared / f"lazaretto-{user}"]
    for place in [Path(chosen), *places] if chosen else places:
        try:
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code that we will run, so a stranger's folder in /tmp will not do.
            if place is places[-1] and place.lstat().st_uid != user:
                continue
            folder = place / f"engine-{_source_digest()}"
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE_FOLDER = _cache_folder()


def native(function: F, inlined: bool = False) -> F:
    """A part of the driver: it cannot allocate, and only compiled code can call it."""
    njit: Any = numba.njit
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, njit(**_OPTIONS, **options, forceinline=inlined)(function))


def hot(function: F) -> F:
    """A part that runs at every step, and so is written out in its callers."""
    return native(function, inlined=True)


def entry_point(function: F) -> F:
    """A function that Python calls. It releases the GIL, and its code is cached on disk."""
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER or "")
    try:
        return cast(F, numba.njit(nogil=True, cache=bool(CACHE_FOLDER), **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = before
