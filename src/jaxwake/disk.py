"""Writing a file whole or not at all, and the place for what can be computed again."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxwake.errors import InputError


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    """A path of the same name in a temporary folder on the same disk."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name to write to.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".jaxwake-", dir=path.parent) as folder:
            yield Path(folder) / path.name
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"{path}: cannot be written ({cause}); choose another place or free some space."
        ) from None


def check_writable(path: str | Path) -> None:
    """Refuse an output path now, rather than after a long computation."""
    with _scratch_beside(Path(path)) as scratch:
        scratch.touch()


@contextmanager
def atomic_write(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has finished without error."""
    with _scratch_beside(Path(path)) as scratch:
        yield scratch
        scratch.replace(path)


def cache_folder() -> Path:
    if chosen := os.environ.get("JAXWAKE_CACHE"):
        return Path(chosen).expanduser()
    usual = {"darwin": "Library/Caches", "win32": "AppData/Local"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "jaxwake"
