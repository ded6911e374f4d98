"""Where compiled code is kept between processes."""

import hashlib
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numba

from qsgraph.folders import cache_folder

_COMPILED_PACKAGES = ("kernels", "formats")


def enable_cache(dispatcher: Any) -> None:
    """Have numba keep this function in our folder, if there is one that we can write to."""
    folder = _folder()
    if folder is None:
        return
    # numba reads the setting only here, so other packages keep their own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = theirs


@cache
def _folder() -> Path | None:
    folder = cache_folder() / f"kernels-{_fingerprint()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _fingerprint() -> str:
    """Hash all compiled sources: numba misses a change in the file of a callee."""
    digest = hashlib.sha256(numba.__version__.encode())
    for package in _COMPILED_PACKAGES:
        for source in sorted((Path(__file__).parent.parent / package).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
