"""Builds the native Biot–Savart kernel. If that fails the install goes on, with the JAX path."""

import importlib.util
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

NATIVE = Path("src/jaxwake/vortex/kernels/native")


class BuildKernel(build_ext):
    """Builds a plain shared library for `ctypes`, which has no Python module in it."""

    def get_export_symbols(self, ext):
        return []

    def build_extension(self, ext):
        # No flag names a processor: the sources choose their instruction sets at run time.
        if self.compiler.compiler_type == "msvc":
            ext.extra_compile_args = ["/std:c++17", "/O2", "/EHsc", "/utf-8", "/fp:contract"]
        else:
            ext.extra_compile_args = [
                "-std=c++17",
                "-O2",
                "-g0",
                "-ftree-vectorize",
                "-ffp-contract=fast",
                "-fno-math-errno",
                "-fvisibility=hidden",
                "-Wno-psabi",
            ]
        super().build_extension(ext)


def xla_headers():
    """The folder that `jax.ffi.include_dir()` names, found without needing jax itself."""
    jaxlib = importlib.util.find_spec("jaxlib")
    return [str(Path(jaxlib.origin).parent / "include")] if jaxlib else []


kernel = Extension(
    "jaxwake.vortex._kernel",
    sources=sorted(path.as_posix() for path in NATIVE.glob("*.cc")),
    depends=sorted(path.as_posix() for path in NATIVE.glob("*.h")),
    include_dirs=xla_headers(),
    language="c++",
    optional=True,
)

setup(ext_modules=[kernel], cmdclass={"build_ext": BuildKernel})
