"""The driver's machine code on disk. A file that is damaged counts as absent."""

import contextlib
import hashlib
import os
import re
import secrets
import shutil
import tempfile
from importlib import metadata
from pathlib import Path

from platformdirs import user_cache_path

from lazaretto.models.engine.native.host import host

_MODELS = Path(__file__).parents[2]
EVERYDAY_LIBRARIES = ("driver", "next_generation")
LIBRARIES = (*EVERYDAY_LIBRARIES, "stochastic")
"""The folders of the engine that have an `entry.py`."""
_ENTRIES = (*(f"engine/{name}/entry.py" for name in LIBRARIES), "engine/native/compiler.py")
_TABLEAU = "engine/driver/dop853.json"
_IMPORT = re.compile(r"^\s*from lazaretto\.models([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# NumPy works out some of the methods' coefficients.
_PACKAGES = ("numba", "llvmlite", "numpy")
_ROOM_BYTES = 20_000_000
_CHECKSUM_BYTES = 32


def driver_sources(models: Path = _MODELS) -> list[Path]:
    """All that the entry points and their compiler import."""
    found, waiting = set(), [models / entry for entry in _ENTRIES]
    while waiting:
        if (path := waiting.pop()) not in found and path.is_file():
            found.add(path)
            for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
                place = models.joinpath(*module.split("."))
                waiting += [place.with_suffix(".py"), place / "__init__.py"]
                if place.is_dir():
                    waiting += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
    return sorted(found)


def source_digest(models: Path = _MODELS) -> str:
    digest = hashlib.sha256(" ".join(map(metadata.version, _PACKAGES)).encode())
    for path in (*driver_sources(models), models / _TABLEAU):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


_DIGEST = source_digest()


def _cache_folder() -> Path | None:
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = os.environ.get("LAZARETTO_CACHE_DIR")
    shared = Path(os.environ.get("TMPDIR", "/tmp"))
    places = [user_cache_path("lazaretto"), shared / f"lazaretto-{user}"]
    name = f"engine-{_DIGEST}"
    for place in [Path(chosen), *places] if chosen else places:
        with contextlib.suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code that we will run, so a stranger's folder in /tmp will not do.
            if place is places[-1] and place.lstat().st_uid != user:
                continue
            (folder := place / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if any(folder.glob("*.o")) or shutil.disk_usage(folder).free > _ROOM_BYTES:
                return folder
    return None


CACHE_FOLDER = _cache_folder()


def code_path(library: str) -> Path | None:
    """One file for each CPU, so that machines can share a cache."""
    cpu = hashlib.sha256(repr(host()).encode()).hexdigest()[:16]
    return CACHE_FOLDER and CACHE_FOLDER / f"{library}-{cpu}.o"


def portable_path(library: str) -> Path:
    return Path(__file__).with_name("portable") / f"{library}-{_DIGEST}-{host()[0]}.bc"


def cached_code(library: str) -> bytes | None:
    return read_code(path) if (path := code_path(library)) else None


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def read_code(path: Path) -> bytes | None:
    """One changed byte of machine code may crash, or give other numbers."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    code = content[_CHECKSUM_BYTES:]
    return code if content[:_CHECKSUM_BYTES] == _checksum(path, code) else None


def write_code(path: Path, code: bytes) -> None:
    unfinished = path.with_suffix(f".{secrets.token_hex(8)}.tmp")
    with contextlib.suppress(OSError):
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with unfinished.open("wb") as file:
                file.write(_checksum(path, code) + code)
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
