"""Interrupts, lost workers, read-only installs and crowded folders."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from xml.etree import ElementTree

import pytest
from support import KRONECKER, RECEPTOR, ROOT, run

from sbml_bimol import InputError, batch, suite, validate
from sbml_bimol.repository import cluster

TELL_OF_THE_THREAD = """
import sys, threading, time
from sbml_bimol.__main__ import main
def tell():
    while not any("native" in thread.name for thread in threading.enumerate()):
        time.sleep(0.001)
    print("factorising", flush=True)
threading.Thread(target=tell, daemon=True).start()
main()
"""


def test_ctrl_c_during_a_factorisation_exits_130(tmp_path):
    (tmp_path / "m.ant").write_text(
        "=> A; 20; => B; 20; => C; 20; A => ; A; B => ; B; C => ; C; r: A + B + C => ; 1e-4*A*B*C"
    )
    line = [sys.executable, "-c", TELL_OF_THE_THREAD, "validate", tmp_path / "m.ant", "--stationary", "--method", "cme"]
    with subprocess.Popen(
        [*line, "--budget", "9999"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # If the tests run as a background job of a shell, the command would inherit that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert process.stdout.readline() == b"factorising\n"
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (130, b"")


@pytest.mark.slow
def test_a_dask_batch_ends_when_its_last_worker_is_gone(tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "_NEXT_WORKER_SECONDS", 1)
    (tmp_path / "in").mkdir()
    for index in range(30):
        shutil.copy(RECEPTOR, tmp_path / "in" / f"{index}.xml")
    told = []
    with LocalCluster(n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:

        def progress(task, _share):
            if task not in told:
                threading.Thread(target=local.scale, args=[int("waiting" in task)]).start()
            told.append(task)

        with pytest.raises(InputError, match="lost its last worker"):
            batch(tmp_path / "in", tmp_path / "out", scheduler=local.scheduler_address, progress=progress)
    assert told[0] == "waiting for a Dask worker"


@pytest.mark.slow
@pytest.mark.parametrize("with_cache", [True, False])
def test_the_ssa_runs_where_nothing_else_can_be_written(tmp_path, with_cache):
    """A file in the place of each folder stops even root."""
    package = shutil.copytree(
        ROOT / "sbml_bimol", tmp_path / "sbml_bimol", ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocker in (package / "engines" / "ssa" / "compiled" / "__pycache__", tmp_path / "home"):
        blocker.touch()
    names = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "SBML_BIMOL_CACHE")
    environment = {name: value for name, value in os.environ.items() if name not in names}
    environment |= {"HOME": str(tmp_path / "home")} | (
        {"SBML_BIMOL_CACHE": str(tmp_path / "cache")} if with_cache else {}
    )
    run("simulate", KRONECKER, "-o", "out.csv", "--runs", 4, cwd=tmp_path, env=environment)
    assert bool(list(tmp_path.glob("cache/**/driver.drive*"))) == with_cache


@pytest.mark.slow
def test_a_cross_check_does_not_import_from_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "tellurium.py").write_text("open('ran', 'w')")
    monkeypatch.chdir(tmp_path)
    assert validate(RECEPTOR, t_end=5, cross_check=["tellurium"]).cross_checks[0].agrees
    assert not (tmp_path / "ran").exists()


def test_junit_names_differ_and_a_legacy_encoding_is_warned_of(tmp_path):
    entry = f'[[model]]\nname = "Schlögl"\npath = "{KRONECKER}"\nstationary = true\n'
    (tmp_path / "s.toml").write_bytes((entry + entry + "convert.epsilon = 0.9\ntolerance = 1e-4").encode("latin-1"))
    done = run("suite", tmp_path / "s.toml", "--junit", tmp_path / "j.xml", status=1)
    assert b"Latin-1" in done.stderr
    names = [case.get("name") for case in ElementTree.parse(tmp_path / "j.xml").iter("testcase")]
    assert names == ["Schlögl", "Schlögl (2)"]


def test_a_version_in_quotes(tmp_path):
    (tmp_path / "s.toml").write_text('version = "1"')
    with pytest.raises(InputError, match="without quotes"):
        suite(tmp_path / "s.toml")
