import errno
import logging
import os
import shutil
import sys
import tempfile
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from aae_backends.native import jit, kernel_cache
from aae_backends.native.lanes import aligned_zeros

SOURCE = """
from aae_backends.native.jit import inline, kernel

@inline
def scaled(x, factor):
    return factor * x

@kernel
def total(x):
    return scaled(x, 2) + scaled(x, {factor})
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the kernel as a new process would have it, with three empty cache folders."""
    # Numba reads all its variables again when one changes, and then refuses the thread count that
    # Braket's simulator has set in an earlier test.
    monkeypatch.setattr("numba.core.config.reload_config", lambda: None)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))

    def load(factor=3):
        jit._warn_of_no_cache.cache_clear()
        monkeypatch.setattr(jit._KernelCompiler, "last_ended", -np.inf)
        path = tmp_path / f"install-{len(list(tmp_path.iterdir()))}.py"
        path.write_text(SOURCE.format(factor=factor))
        module = types.ModuleType("kernels")
        monkeypatch.setitem(sys.modules, "kernels", module)
        exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.total

    return load


def compiles(total, expected=5.0):
    assert total(1.0) == expected
    return bool(total.stats.cache_misses)


def refuse_writing(monkeypatch, code):
    def write_half(path, content):
        path.write_text("half")
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(Path, "write_bytes", write_half)


def test_only_compiling_is_announced_and_only_new_source_is_compiled(fresh, caplog):
    caplog.set_level(logging.INFO, jit.__name__)
    assert compiles(fresh()) and "Compiling" in caplog.text
    caplog.clear()
    assert not compiles(fresh()) and not caplog.text
    assert compiles(fresh(factor=4), 6.0)


@pytest.mark.parametrize("level, notices", [(logging.NOTSET, 1), (logging.WARNING, 0)])
def test_each_wait_is_announced_on_stderr_unless_we_are_told_to_be_quiet(
    fresh, caplog, capsys, monkeypatch, level, notices
):
    now = [0.0]
    monkeypatch.setattr(jit, "time", types.SimpleNamespace(monotonic=lambda: now[0]))
    caplog.set_level(logging.NOTSET, jit.__name__)
    caplog.set_level(level, "aae")
    total = fresh()
    assert total(1.0) == total(1) == 5
    assert capsys.readouterr().err.count("Compiling") == notices
    now[0] += 60
    assert total(1j) == 5j
    assert capsys.readouterr().err.count("Compiling") == notices


def test_a_helper_is_compiled_once_for_all_constants_and_python_cannot_call_it(fresh):
    total = fresh()
    total(1.0)
    helper = total.py_func.__globals__["scaled"]
    assert len(helper.signatures) == 1
    with pytest.raises(TypeError, match="only from a kernel"):
        helper(1.0, 2)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:999] + bytes([b[999] ^ 1]) + b[1000:]],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_file_is_rebuilt(fresh, tmp_path, damage):
    compiles(fresh())
    (file,) = (tmp_path / "chosen/aae").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert compiles(fresh())
    assert not compiles(fresh())


def test_a_full_disk_is_done_without(fresh, tmp_path, monkeypatch, caplog):
    refuse_writing(monkeypatch, errno.ENOSPC)
    assert compiles(fresh())
    assert "NUMBA_CACHE_DIR" in caplog.text
    assert not list(tmp_path.glob("*/*/*"))


def test_a_copied_cache_is_used_though_nothing_can_be_written(fresh, tmp_path, monkeypatch):
    compiles(fresh())
    shutil.copytree(tmp_path / "chosen", tmp_path / "image", copy_function=shutil.copyfile)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "image"))
    refuse_writing(monkeypatch, errno.EROFS)
    assert not compiles(fresh())


def test_the_next_folder_serves_where_one_cannot_be_made(fresh, tmp_path):
    (tmp_path / "chosen").touch()
    (tmp_path / "home").touch()
    assert compiles(fresh())
    assert len(list(tmp_path.glob("temporary/aae-*/total-*"))) == 1
    assert not compiles(fresh())


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="folders have no numbered owners")
def test_another_users_machine_code_is_not_loaded(fresh, tmp_path, monkeypatch):
    compiles(fresh())
    if os.getuid() == 0:
        os.chown(tmp_path / "chosen/aae", 12345, -1)
    else:
        monkeypatch.setattr(kernel_cache, "_USER", os.getuid() + 1)
    assert compiles(fresh())


def test_a_reader_never_meets_half_a_file_while_others_write_it(fresh, tmp_path):
    versions = [bytes([k]) * 2**20 for k in range(4)]

    def write_and_read(content):
        return kernel_cache._store("name", content).read_bytes() in versions

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(write_and_read, versions * 10))
    assert [path.name for path in (tmp_path / "chosen/aae").iterdir()] == ["name"]


@jit.kernel
def compiled_zeros(shape, like):
    return aligned_zeros(shape, like)


@pytest.mark.parametrize("zeros", [aligned_zeros, compiled_zeros], ids=["python", "compiled"])
def test_zeros_are_aligned(zeros):
    for shape, like in [(5, np.ones(1, np.float32)), ((3, 2, 7), np.ones(1, complex))]:
        found = zeros(shape, like)
        np.testing.assert_array_equal(found, np.zeros(shape, like.dtype), strict=True)
        assert found.ctypes.data % 64 == 0 and found.flags.c_contiguous
