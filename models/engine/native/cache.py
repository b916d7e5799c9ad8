"""The folder in which the driver's machine code is kept."""

import hashlib
import os
import tempfile
from pathlib import Path

import numba
from platformdirs import user_cache_path


def _source_digest() -> str:
    # Numba notices a change to an entry point's own file, but not to the files that it calls.
    digest = hashlib.sha256(numba.__version__.encode())
    engine = Path(__file__).parent.parent
    for folder in ("native", "driver", "next_generation"):
        for path in sorted((engine / folder).glob("*.py")):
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
