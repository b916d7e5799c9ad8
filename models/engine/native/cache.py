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

_MODELS = Path(__file__).parents[2]
_ENTRIES = (
    "engine/driver/entry.py",
    "engine/next_generation/entry.py",
    "engine/stochastic/entry.py",
)
_IMPORT = re.compile(r"^\s*from lazaretto\.models([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# SciPy has the method's coefficients, and NumPy works out the others.
_LIBRARIES = ("numba", "llvmlite", "numpy", "scipy")
_ROOM_BYTES = 20_000_000
_CHECKSUM_BYTES = 32


def driver_sources(models: Path = _MODELS) -> list[Path]:
    """All that the entry points import. Numba itself would watch their own files alone."""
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
    digest = hashlib.sha256(" ".join(map(metadata.version, _LIBRARIES)).encode())
    for path in driver_sources(models):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def holds_code(folder: Path) -> bool:
    return any(folder.glob("*.nbc"))


def _cache_folder() -> Path | None:
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = os.environ.get("LAZARETTO_CACHE_DIR")
    shared = Path(os.environ.get("TMPDIR", "/tmp"))
    places = [user_cache_path("lazaretto"), shared / f"lazaretto-{user}"]
    name = f"engine-{source_digest()}"
    for place in [Path(chosen), *places] if chosen else places:
        with contextlib.suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code that we will run, so a stranger's folder in /tmp will not do.
            if place is places[-1] and place.lstat().st_uid != user:
                continue
            (folder := place / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if holds_code(folder) or shutil.disk_usage(folder).free > _ROOM_BYTES:
                return folder
    return None


CACHE_FOLDER = _cache_folder()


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
