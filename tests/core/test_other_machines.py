"""Clusters, Windows and damaged caches, as far as they can be acted out here."""

import errno
import io
import os
import runpy
import subprocess
import sys
from pathlib import Path

import click
import numba
import pytest

import cbenv
from cbenv.core.commands import Command
from cbenv.files import atomic
from cbenv.files.claims import claimed_folder


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cut_kernel_cache_is_made_again(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    source = tmp_path / "doubling.py"
    source.write_text("from cbenv.core.kernels import kernel\n@kernel()\ndef double(x):\n    return 2 * x\n")

    def cache_hits():
        double = runpy.run_path(str(source), run_name="__main__")["double"]
        assert double(4) == 8
        return double.stats.cache_hits.total()

    assert [cache_hits(), cache_hits()] == [0, 1]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert [cache_hits(), cache_hits()] == [0, 1]


@pytest.mark.parametrize(
    ("target", "width"), [({"NUMBA_CPU_NAME": "generic"}, 8), ({"NUMBA_CPU_FEATURES": "+avx2,+avx512f"}, 16)]
)
def test_kernels_take_the_processor_that_numba_is_told_of(target, width):
    script = (
        "import llvmlite.binding as llvm, numba.core.codegen as codegen; "
        "llvm.get_host_cpu_features = codegen.get_host_cpu_features = None; "
        "from cbenv.core.lanes import WIDTH; print(WIDTH)"
    )
    assert int(subprocess.check_output([sys.executable, "-c", script], env=os.environ | target)) == width


def test_a_console_that_lacks_a_letter_prints_the_rest(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\n")
    monkeypatch.setattr(sys, "stdout", console)
    Command("greet", callback=lambda: click.echo("\N{GREEK SMALL LETTER GAMMA}=0.9")).main([])
    assert console.buffer.getvalue() == b"\\u03b3=0.9\n"


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP])
@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_job_runs_where_files_cannot_be_locked(code, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    for text in ("first", "second"):
        with claimed_folder(tmp_path / "out"):
            atomic.write_text(tmp_path / "out/result.txt", text)
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["second"]


@pytest.mark.parametrize(("refusals", "content"), [(2, "new"), (99, "old")])
def test_a_file_that_is_open_is_waited_for_or_kept(refusals, content, tmp_path, monkeypatch):
    target = tmp_path / "curve.csv"
    target.write_text("old")
    move = Path.replace
    tries = iter(range(99))

    def replace(source, target):
        if next(tries) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        move(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)
    if content == "new":
        atomic.write_text(target, "new")
    else:
        with pytest.raises(cbenv.InputError, match=r"curve\.csv: .* open in another program"):
            atomic.write_text(target, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == [content]
