import gzip
import os
import zipfile

import peers
import pytest
from archives import SEDML, omex, zipped
from support import CLEAN, PLAIN, SCHLOGL, run, sbml

from sbml_bimol import InputError, convert, inspect, validate

EXPECTED = convert(SCHLOGL).sbml
VARIANTS = {
    "bom.xml": CLEAN.encode("utf-8-sig"),
    "wide.xml": CLEAN.replace("UTF-8", "UTF-16").encode("utf-16"),
    "wide_but_declared_utf8.xml": CLEAN.encode("utf-16"),
    "wide_without_mark.xml": CLEAN.encode("utf-16-be"),
    "latin.xml": CLEAN.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "latin_undeclared.xml": CLEAN.encode("latin-1"),
    "mixed.xml": CLEAN.encode().replace(b"<sbml ", b"<!-- \xe9 --><sbml ", 1),
    "crlf.SBML": CLEAN.replace("\n", "\r\n").encode(),
    "blank lines.Xml": b"\n\n  " + CLEAN.encode(),
    "no_declaration.xml": CLEAN.split("\n", 1)[1].encode(),
    "doctype.xml": CLEAN.replace("<sbml ", '<!DOCTYPE sbml SYSTEM "missing.dtd">\n<sbml ', 1).encode(),
    "Schlögl é.xml.GZ": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_have_them(tmp_path, name):
    (tmp_path / name).write_bytes(VARIANTS[name])
    convert(tmp_path / name, tmp_path / "résultat" / "out.xml")
    assert (tmp_path / "résultat" / "out.xml").read_text(encoding="utf-8") == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n <!doctype html>\n<html><body><p>404<br></body>", "HTML page"),
        (CLEAN[:900].encode(), "cut off"),
        (gzip.compress(CLEAN.encode())[:200], "cut off"),
        (zipped({"a.xml": CLEAN})[:200], "cut off"),
        (b'<?xml version="1.0"?><model xmlns="http://www.cellml.org/cellml/1.1#"/>', "CellML"),
        (b'<?xml version="1.0"?><!-- generated --><COPASI versionMajor="4"/>', "COPASI file"),
        (SEDML.encode(), "SED-ML"),
        (b"<svg/>", "root element <svg>"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"404 Not Found", "not SBML"),
        (b'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"/>', "no model"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, cause):
    (tmp_path / "bad.xml").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.xml: .*{cause}"):
        convert(tmp_path / "bad.xml", tmp_path / "out.xml")
    assert not (tmp_path / "out.xml").exists()


@pytest.mark.parametrize("name", ["inspect", "convert", "simulate", "validate", "sweep", "export", "batch", "suite"])
def test_every_command_names_a_missing_file(tmp_path, name):
    output = ["-o", tmp_path / "out"] if name in ("convert", "simulate", "batch") else []
    assert b"absent.xml: No such file" in run(name, tmp_path / "absent.xml", *output, status=2).stderr


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "in.xml").write_text(CLEAN)
    os.link(tmp_path / "in.xml", tmp_path / "link.xml")
    run("convert", tmp_path / "in.xml", "-o", tmp_path / "link.xml", status=2)
    run("convert", tmp_path / "in.xml", "-o", tmp_path / "out.xml", "--report", tmp_path / "in.xml", status=2)
    run("validate", tmp_path / "in.xml", "--html", tmp_path / "in.xml", status=2)
    assert (tmp_path / "in.xml").read_text() == CLEAN


def test_standard_input_and_output():
    done = run("convert", "-", "-o", "-", input=gzip.compress(CLEAN.encode()))
    assert done.stdout.decode() == EXPECTED
    assert b"converted 1 reaction" in done.stderr


def test_gzip_out(tmp_path):
    convert(SCHLOGL, tmp_path / "out.sbml.gz")
    assert gzip.decompress((tmp_path / "out.sbml.gz").read_bytes()).decode() == EXPECTED


def test_antimony_in_and_out(tmp_path):
    import tellurium

    text = "r: 2 A + B => C; k*A^2*B; A = 2.5; B = 1.5; C = 0; k = 0.3 // é"
    (tmp_path / "in.ant").write_bytes(text.encode("utf-16"))
    convert(tmp_path / "in.ant", tmp_path / "out.ant")
    after = tellurium.antimonyToSBML((tmp_path / "out.ant").read_text())
    assert peers.ode_gap(sbml(text), after, 10) < 0.005
    assert inspect(tmp_path / "out.ant").reactions == []
    (tmp_path / "bad.ant").write_text("r: A + => ; ;; (")
    with pytest.raises(InputError, match="valid Antimony"):
        inspect(tmp_path / "bad.ant")


def test_a_combine_archive_keeps_its_entries_and_gives_the_horizon(tmp_path):
    import libcombine

    (tmp_path / "in.omex").write_bytes(omex({"models/a.xml": CLEAN}))
    convert(tmp_path / "in.omex", tmp_path / "out.omex")
    before, after = (zipfile.ZipFile(tmp_path / name) for name in ("in.omex", "out.omex"))
    assert after.namelist() == before.namelist()
    assert [name for name in before.namelist() if before.read(name) != after.read(name)] == ["models/a.xml"]
    result = validate(tmp_path / "in.omex", tmp_path / "out.omex")
    assert (result.t_end, result.verdict, result.method) == (0.25, "pass", "cme")
    convert(SCHLOGL, tmp_path / "new.omex")
    archive = libcombine.CombineArchive()
    assert archive.initializeFromArchive(str(tmp_path / "new.omex"))
    assert archive.extractEntryToString(archive.getMasterFile().getLocation()) == EXPECTED
    archive.cleanUp()


def test_an_archive_of_several_models_needs_a_choice(tmp_path):
    (tmp_path / "in.omex").write_bytes(omex({"b.xml": CLEAN, "c.xml": sbml(PLAIN)}))
    with pytest.raises(InputError, match="--entry"):
        inspect(tmp_path / "in.omex")
    assert "Only b.xml was converted" in convert(tmp_path / "in.omex", entry="b.xml").warnings[-1]
