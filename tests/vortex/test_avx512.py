"""The AVX-512 kernel's arithmetic, emulated on processors that lack those instructions."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import pytest

import jaxwake
from jaxwake.vortex.kernels.library import available_kernels

HERE = Path(__file__).parent
NATIVE = HERE.parents[1] / "src/jaxwake/vortex/kernels/native"


@pytest.mark.slow
@pytest.mark.skipif(available_kernels()[-1] != "avx2", reason="the other tests cover this machine")
@pytest.mark.skipif(
    not (shutil.which("g++") and Path("/usr/include/simde").is_dir()), reason="needs g++ and SIMDe"
)
def test_emulated_kernel_agrees(tmp_path):
    package = tmp_path / "jaxwake"
    shutil.copytree(Path(jaxwake.__file__).parent, package, ignore=shutil.ignore_patterns("*.so"))
    # Leaving out the other two kernels halves the time to compile.
    unused = tmp_path / "unused.cc"
    unused.write_text(
        '#include "job.h"\nnamespace jaxwake {\n'
        + "".join(
            f"Kernel<{real}> {name}::kernel({real}) {{ std::abort(); }}\n"
            for name in ("portable", "avx2")
            for real in ("float", "double")
        )
        + "}\n"
    )
    sources = [NATIVE / f"{name}.cc" for name in ("module", "direct", "tree", "avx512")]
    flags = ["-std=c++17", "-Og", "-w", "-Wno-psabi", "-mavx2", "-mfma", "-shared", "-fPIC"]
    flags += [f"-I{folder}" for folder in (HERE, NATIVE, jax.ffi.include_dir())]
    flags += ['-DJAXWAKE_EMULATE_AVX512="emulated_avx512.h"', "-DJAXWAKE_INLINE=inline"]
    library = package / "vortex/_kernel.so"
    subprocess.run(["g++", *flags, *sources, unused, "-o", library], check=True)

    tests = [HERE / "test_paths.py", HERE / "test_tree.py"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-k", "avx512", *tests],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout  # selecting no test is a failure too
