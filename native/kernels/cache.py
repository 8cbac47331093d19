"""The folder of compiled kernels, one file each. It needs no Numba, so it can be asked before that is imported."""

import contextlib
import hashlib
import os
import secrets
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

_DIGEST_BYTES = hashlib.sha256().digest_size


class _Waiting(threading.local):
    wait: Callable[[], bool] | None = None


_waiting = _Waiting()


@contextlib.contextmanager
def compiled_elsewhere(wait: Callable[[], bool]) -> Iterator[None]:
    """On this thread, a kernel that is missing is waited for.

    `wait` is called until the kernel is in the cache, or until it returns False: then it is compiled here after all.
    If it raises, the work that needed the kernel has stopped halfway, and its engine and workspace must be dropped.
    """
    before = _waiting.wait
    _waiting.wait = wait
    try:
        yield
    finally:
        _waiting.wait = before


def awaited(name: str) -> bytes | None:
    """As `read`, but under `compiled_elsewhere` it waits."""
    content = read(name)
    while content is None and _waiting.wait is not None and _waiting.wait():
        content = read(name)
    return content


@cache
def _folder() -> Path | None:
    """Named after the code that compiles. What a kernel itself depends on is in the name of its file."""
    digest = hashlib.sha256(sys.implementation.cache_tag.encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    try:
        return _root() / digest.hexdigest()[:16]
    except RuntimeError:  # the user has no home folder
        return None


@cache
def writable_folder() -> Path | None:
    """None if no kernel can be added. A read-only folder, as in a container image, is still read."""
    if (folder := _folder()) is None:
        return None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _root() -> Path:
    if chosen := os.environ.get("ARCSIEVE_CACHE"):
        return Path(chosen)
    default = {"darwin": "Library/Caches", "win32": "AppData/Local"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / default) / "arcsieve"


def read(name: str) -> bytes | None:
    """None if the file is missing or damaged: machine code that is cut short must never run."""
    if (folder := _folder()) is None:
        return None
    try:
        stored = (folder / name).read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def write(name: str, content: bytes) -> None:
    """A full disk only means that the next run compiles again."""
    if (folder := writable_folder()) is None:
        return
    draft = folder / f"{secrets.token_hex(6)}.tmp"
    with contextlib.suppress(OSError):
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)
