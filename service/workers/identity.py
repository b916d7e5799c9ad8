"""Which code this is. Chunks from two processes may be mixed only if they agree on it."""

import functools
import hashlib
from importlib import metadata
from pathlib import Path

Identity = dict[str, str]

_PACKAGE = Path(__file__).parents[2]
_FOLDERS = ("models", "schemas", "service/workers")
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")


def identity_on_disk() -> Identity:
    digest = hashlib.sha256()
    found = (path for name in _FOLDERS for path in (_PACKAGE / name).rglob("*"))
    files = {p.relative_to(_PACKAGE).as_posix(): p for p in found if p.suffix in (".py", ".json")}
    for name, path in sorted(files.items()):
        if "/." not in name:
            digest.update(name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {"Lazaretto's code and catalog": digest.hexdigest()[:12], **versions}


def differences(theirs: Identity, ours: Identity) -> str:
    unlike = (name for name in ours if theirs.get(name) != ours[name])
    return ", ".join(f"{name} {theirs.get(name)} for {ours[name]}" for name in unlike)


loaded_identity = functools.cache(identity_on_disk)
"""A worker calls it as it starts, since the files may be upgraded under it."""
