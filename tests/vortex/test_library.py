"""Choosing the kernel, falling back, and `jaxwake info`."""

import json
import os
import shutil
from importlib.machinery import ModuleSpec

import pytest

from jaxwake import InputError, JaxwakeWarning
from jaxwake.vortex import active_kernel
from jaxwake.vortex.kernels import library


@pytest.fixture
def unchosen(monkeypatch):
    """Forgets the choice of kernel, before the test and after it."""
    monkeypatch.delenv("JAXWAKE_KERNEL", raising=False)
    library.cpu_kernel.cache_clear()
    yield monkeypatch
    library.cpu_kernel.cache_clear()


@pytest.mark.skipif(not shutil.which(os.environ.get("CXX", "c++")), reason="no C++ compiler")
def test_the_install_built_the_kernel():
    assert "portable" in library.available_kernels(), library._load()


@pytest.mark.parametrize("name", library.available_kernels())
def test_the_environment_forces_a_kernel(unchosen, name):
    unchosen.setenv("JAXWAKE_KERNEL", name)
    assert library.cpu_kernel() == name


def test_a_misspelt_kernel(unchosen):
    unchosen.setenv("JAXWAKE_KERNEL", "avx-2")
    with pytest.raises(InputError, match="did you mean avx2"):
        library.cpu_kernel()


def test_a_kernel_beyond_the_processor(unchosen):
    unchosen.setenv("JAXWAKE_KERNEL", "avx512")
    unchosen.setattr(library, "_load", lambda: 1)
    with pytest.warns(JaxwakeWarning, match="cannot run the avx512 kernel"):
        assert library.cpu_kernel() == "avx2"


@pytest.mark.parametrize("built", [False, True], ids=["missing", "corrupt"])
def test_a_kernel_that_cannot_load_warns_once(unchosen, tmp_path, built):
    path = tmp_path / "kernel.so"
    path.write_text("not a library")
    spec = ModuleSpec("kernel", None, origin=str(path)) if built else None
    unchosen.setattr(library.importlib.util, "find_spec", lambda name: spec)
    unchosen.setattr(library, "_load", library._load.__wrapped__)
    with pytest.warns(JaxwakeWarning, match="slower JAX path") as caught:
        assert [library.cpu_kernel(), library.cpu_kernel()] == ["jax", "jax"]
    assert len(caught) == 1


def test_info(cli):
    facts = json.loads(cli("info", "--json").out)
    assert (facts["kernel"], facts["precision"]) == (active_kernel(), "float64")
    table = cli("info")
    assert table.status == 0
    assert active_kernel() in table.out
