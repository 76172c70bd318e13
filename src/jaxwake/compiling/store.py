"""Compiled programs on disk, so that a later process neither traces nor compiles them.

JAX's own cache looks a program up by its traced form, and tracing takes half the time here.
These files are machine code, like a `__pycache__`, so only a folder of the user's own is used.
"""

import contextlib
import gzip
import hashlib
import importlib.metadata
import io
import os
import pickle
import platform
import sys
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import equinox as eqx
import jax
import numpy as np
from jax.experimental import serialize_executable
from jax.tree_util import PyTreeDef

import jaxwake
from jaxwake.disk import atomic_write, cache_folder

_LARGEST_FOLDER = 2**30  # bytes; the programs used longest ago make room
_LIBRARIES = "jax", "jaxlib", "equinox", "diffrax", "lineax", "optimistix", "numpy", "scipy"
_PLAIN = type(None), bool, int, float, str, np.dtype, jax.ShapeDtypeStruct


class _Empty(eqx.Module):
    pass


# Equinox marks absent fields with one object, which must stay that very object.
_ABSENT = cast(Any, jax.tree.structure(_Empty())).node_data()[-1][0]


class _Foreign(Exception):
    """Code from outside the package, which may change without the key changing."""


def _name(code: Any) -> str:
    name = f"{code.__module__}.{code.__qualname__}"
    if not name.startswith(("jaxwake.", "builtins.")) or "<" in name:
        raise _Foreign
    return name


def _describe(value: Any) -> Any:
    """`value` in terms whose `repr` is the same in every process."""
    if value is _ABSENT:
        return "absent"
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, type | FunctionType):
        return _name(value)
    if isinstance(value, tuple | list):
        return list(map(_describe, value))
    if isinstance(value, PyTreeDef):
        return _describe((value.node_data(), value.children()))
    if is_dataclass(value):
        return _describe([type(value), *(getattr(value, part.name) for part in fields(value))])
    raise _Foreign


@cache
def _installation() -> bytes:
    """All else that a program depends on: the source, the libraries and the hardware."""
    package = Path(jaxwake.__file__).parent
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(package.rglob("*.py")))))
    facts = [sys.version, *map(importlib.metadata.version, _LIBRARIES), os.environ.get("XLA_FLAGS")]
    # NumPy knows the processor's instructions, which may differ among machines that share a disk.
    instructions = np.show_config(mode="dicts").get("SIMD Extensions")
    facts += [platform.node(), str(instructions), str([d.device_kind for d in jax.devices()])]
    digest.update(repr(facts).encode())
    return digest.digest()


def _folder() -> Path | None:
    if os.environ.get("JAXWAKE_KEEP_PROGRAMS") == "0" or jax.device_count() > 1:
        return None
    folder = cache_folder() / "programs"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    shared = os.name == "posix" and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared else folder


def _path(key: Any) -> Path | None:
    try:
        text = repr(_describe(key))
    except _Foreign:
        return None
    folder = _folder()
    return folder and folder / hashlib.sha256(_installation() + text.encode()).hexdigest()


def _make_room(folder: Path) -> None:
    files = [(path.stat(), path) for path in folder.iterdir() if path.is_file()]
    total = 0
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        total += status.st_size
        if total > _LARGEST_FOLDER:
            path.unlink()


class Entry:
    """One program's place in the store. A store that fails only costs time, so it says nothing."""

    def __init__(self, *key: Any) -> None:
        self.path = _path(key)
        self.executable: Any = None
        if self.path is not None:
            with contextlib.suppress(Exception):
                self.executable = _read(self.path)

    def keep(self, executable: Any) -> None:
        self.executable = executable
        if self.path is not None:
            with contextlib.suppress(Exception):
                _write(self.path, executable)
                _make_room(self.path.parent)


class _Writer(pickle.Pickler):
    def persistent_id(self, value: Any) -> str | None:
        return "absent" if value is _ABSENT else None


class _Reader(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return _ABSENT


def _write(path: Path, executable: Any) -> None:
    with atomic_write(path) as scratch, gzip.open(scratch, "wb", compresslevel=1) as file:
        _Writer(file).dump(serialize_executable.serialize(executable))


@cache
def _load_lapack() -> None:
    """JAX binds LAPACK when it first lowers a call to it. A stored program would crash before."""
    jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2, dtype=np.float32))


def _read(path: Path) -> Any:
    """The checksum of gzip catches a damaged file before any of it is loaded."""
    code, inputs, outputs = _Reader(io.BytesIO(gzip.decompress(path.read_bytes()))).load()
    path.touch()
    # That takes a while. Where the program's own name can be read, so can those of its calls.
    if b"lapack" in code or b"jaxwake_program" not in code:
        _load_lapack()
    return serialize_executable.deserialize_and_load(
        code, inputs, outputs, execution_devices=jax.devices()[:1]
    )
