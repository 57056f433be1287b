import gzip
import json
import os
import signal
import subprocess
import time
import zipfile

import psutil
import pytest
from archives import omex, zipped
from support import CLEAN, KRONECKER, PLAIN, RECEPTOR, SCHLOGL, command, run, sbml

from sbml_bimol import InputError, batch, convert, inspect

# With these options the first model keeps a worker busy for as long as it is allowed to.
ENDLESS = sbml("r: 3 X => 2 X; 1e-6*X^3; s: => X; 1e6; X = 1000")
SLOW = ("--validate", "--method", "ssa", "--t-end", 1e6, "--budget", 1000)


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def summary(folder):
    return {model["path"]: model for model in json.loads((folder / "summary.json").read_text())["models"]}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".sbml-bimol" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def workers_of(process):
    return [child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline())]


MIXED = {
    "a/schlögl.XML": CLEAN,
    "a/b/receptor.sbml.gz": gzip.compress(RECEPTOR.read_bytes()),
    "plain.xml": sbml(PLAIN).replace("\n", "\r\n"),
    "text.ant": "r: 3 A => ; A^3; A = 1.5",
    "pair.omex": omex({"b.xml": CLEAN, "c.xml": KRONECKER.read_text()}),
    "page.xml": "<html></html>",
    "README.md": "not a model",
}


@pytest.mark.slow
@pytest.mark.parametrize("form", ["folder", "zip"])
def test_a_source_is_mirrored(tmp_path, form):
    source = fill(tmp_path / "in", MIXED) if form == "folder" else fill(tmp_path, {"in.zip": zipped(MIXED)}) / "in.zip"
    out = tmp_path / "out"
    done = run("batch", source, "-o", out, "--jobs", 2, status=1)
    assert done.stderr == b""
    assert b"\x1b" not in done.stdout
    statuses = {name: model["status"] for name, model in summary(out).items()}
    assert statuses == dict.fromkeys(list(MIXED)[:5], "converted") | {"plain.xml": "unchanged", "page.xml": "failed"}
    assert "HTML" in summary(out)["page.xml"]["error"]
    for name in ("plain.xml", "README.md"):
        assert (out / name).read_bytes() == MIXED[name].encode()
    assert (out / "a/schlögl.XML").read_text() == convert(SCHLOGL).sbml
    assert inspect(out / "a/b/receptor.sbml.gz").reactions == inspect(out / "text.ant").reactions == []
    assert all(b"bimol_Y1" in zipfile.ZipFile(out / "pair.omex").read(name) for name in ("b.xml", "c.xml"))
    assert all((out / model["report"]).is_file() for model in summary(out).values())
    assert 'href="_reports/a/schl%C3%B6gl.XML.html"' in (out / "index.html").read_text()


@pytest.mark.slow
def test_a_combine_archive_with_verdicts_and_a_tolerance(tmp_path):
    fill(tmp_path, {"in.omex": omex({"models/a.xml": RECEPTOR.read_text()})})
    (record,) = batch(tmp_path / "in.omex", tmp_path / "out", validate=True, tolerance=0.02, jobs=1).models
    assert (record.verdict, record.method) == ("pass", "ode")
    assert record.epsilon > 1e-5
    assert "t = 0.25" in (tmp_path / "out" / record.report).read_text()
    assert (tmp_path / "out" / "runs" / "course.xml").is_file()


def test_an_archive_keeps_its_conversions_when_its_worst_model_is_unchanged(tmp_path):
    stays = sbml("r: 3 X => 2 X; exp(-X); s: => X; 1; X = 10")
    original = omex({"converts.xml": CLEAN, "stays.xml": stays})
    source = fill(tmp_path / "in", {"pair.omex": original})
    (record,) = batch(source, tmp_path / "out", validate={"strict": True, "stationary": True}, jobs=1).models
    assert (record.converted, record.remaining, record.verdict) == (1, 1, "fail")
    assert record.status == "converted"
    assert set(convert(CLEAN).warnings) <= set(record.warnings) != set()
    assert not inspect(tmp_path / "out" / "pair.omex", entry="converts.xml").reactions


@pytest.mark.slow
def test_a_failed_verdict_sets_the_exit_status(tmp_path):
    arguments = ("--validate", "--stationary", "--scaling", "paper", "--epsilon", 1e-4)
    run("batch", fill(tmp_path / "in", {"a.xml": CLEAN}), "-o", tmp_path / "out", *arguments, status=1)
    assert summary(tmp_path / "out")["a.xml"]["verdict"] == "fail"


@pytest.mark.slow
def test_what_has_changed_is_redone(tmp_path, monkeypatch):
    source, out = fill(tmp_path / "in", {"a.xml": CLEAN, "b.xml": CLEAN}), tmp_path / "in" / "out"
    assert [batch(source, out, jobs=1).resumed for _ in range(2)] == [0, 2]
    (source / "a.xml").write_bytes(KRONECKER.read_bytes())
    assert batch(source, out, jobs=1).resumed == 1
    (out / "b.xml").write_text("damaged")
    assert batch(source, out, jobs=1).resumed == 1
    assert batch(source, out, jobs=1, epsilon=1e-7).resumed == 0
    monkeypatch.setattr("sbml_bimol.repository.output_folder.__version__", "99")
    assert batch(source, out, jobs=1, epsilon=1e-7).resumed == 0
    (source / "a.xml").write_text("")
    batch(source, out, jobs=1)
    assert not (out / "a.xml").exists()
    with pytest.raises(InputError, match="never overwritten"):
        batch(source, source)


def many(count):
    return {f"{index:03}.xml": CLEAN.replace('"100"', f'"{index}"') for index in range(count)}


@pytest.mark.slow
def test_a_killed_run_leaves_whole_files_and_is_resumed(tmp_path):
    source, out = fill(tmp_path / "in", many(16)), tmp_path / "out"
    process = subprocess.Popen(command("batch", source, "-o", out, "--jobs", 2))
    wait_until(lambda: len(list(out.glob(".sbml-bimol/*.json"))) >= 3)
    workers = workers_of(process)
    process.kill()
    process.wait()
    wait_until(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))
    partial = contents(out)
    assert 3 <= batch(source, out).resumed < 16
    batch(source, tmp_path / "whole")
    assert contents(out) == contents(tmp_path / "whole")
    assert set(partial.values()) <= set(contents(out).values())


@pytest.mark.slow
def test_a_crashed_worker_costs_one_model(tmp_path):
    source = fill(tmp_path / "in", {"a.xml": ENDLESS, "b.xml": sbml(PLAIN)})
    process = subprocess.Popen(command("batch", source, "-o", tmp_path / "out", "--jobs", 1, *SLOW))
    (worker,) = wait_until(lambda: workers_of(process))
    wait_until(lambda: any("llvmlite" in mapped.path for mapped in worker.memory_maps()))
    worker.send_signal(signal.SIGSEGV)
    assert process.wait(120) == 1
    models = summary(tmp_path / "out")
    assert (models["a.xml"]["error"], models["b.xml"]["status"]) == ("its worker crashed (SIGSEGV)", "unchanged")


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "cause"), [(("--timeout", 4), "time limit"), (("--memory", 220), "memory limit")])
def test_a_limit_costs_one_model(tmp_path, limit, cause):
    source = fill(tmp_path / "in", {"a.xml": ENDLESS, "b.xml": sbml(PLAIN)})
    run("batch", source, "-o", tmp_path / "out", "--jobs", 1, *SLOW, *limit, status=1)
    models = summary(tmp_path / "out")
    assert cause in models["a.xml"]["error"]
    assert models["b.xml"]["status"] == "unchanged"


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_files_though_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster

    source = fill(tmp_path / "in", many(12) | {"page.xml": "<html/>"})
    batch(source, tmp_path / "local")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        # The paths are relative to a folder that the workers are not in, so they could not read them.
        process = subprocess.Popen(
            command("batch", "in", "-o", "dask", "--scheduler", cluster.scheduler_address), cwd=tmp_path
        )
        wait_until(lambda: list((tmp_path / "dask").glob("0*.xml")))
        os.kill(victim, signal.SIGKILL)
        assert not (tmp_path / "dask" / "summary.json").exists()
        assert process.wait(240) == 1
    assert contents(tmp_path / "dask") == contents(tmp_path / "local")
