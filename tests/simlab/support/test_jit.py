import importlib
import os
import sys
import tempfile

import numba
import pytest

from simlab.support import jit

INNER = "from simlab.support.jit import kernel\nSTEP = {}\n@kernel\ndef inner(x): return x * {}\n"
OUTER = """
from simlab.support.jit import kernel
from toy_kernels.inner import STEP, inner

@kernel
def outer(x): return inner(x) + STEP
"""


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Install a package of two kernels, of which only the inner changes, and start afresh."""
    package = tmp_path / "toy_kernels"
    package.mkdir()
    (package / "outer.py").write_text(OUTER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def forget():
        for name in [name for name in sys.modules if name.startswith("toy_kernels")]:
            del sys.modules[name]

    def install(step=1, factor=10):
        forget()
        (package / "inner.py").write_text(INNER.format(step, factor))
        importlib.invalidate_caches()
        return importlib.import_module("toy_kernels.outer").outer

    yield install
    forget()


def test_a_kernel_follows_the_kernels_and_constants_of_other_files(release):
    assert [release(1, 10)(1), release(1, 200)(1), release(30, 200)(1)] == [11, 201, 230]
    again = release(30, 200)
    assert again(1) == 230 and again.stats.cache_hits


@pytest.fixture
def nowhere_to_write(tmp_path, monkeypatch):
    """A file where each cache's folder should be stops even the superuser."""
    (tmp_path / "toy_kernels" / "__pycache__").touch()
    (tmp_path / "home").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"simlab-kernels-{os.getuid()}"


@pytest.mark.skipif(sys.platform == "win32", reason="folders have other owners and homes there")
def test_a_read_only_install_with_no_home_keeps_its_kernels_elsewhere(release, nowhere_to_write):
    assert release()(1) == 11 and list(nowhere_to_write.rglob("*.nbc"))
    for index in nowhere_to_write.rglob("*.nbi"):
        index.write_bytes(b"damaged")
    assert release()(1) == 11

    nowhere_to_write.chmod(0o777)
    unkept = release()
    assert unkept(1) == 11 and isinstance(unkept._cache, jit.NullCache)
