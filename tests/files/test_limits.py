import csv
import gzip
import socket
from xml.etree import ElementTree

import pytest
from archives import zipped
from support import CLEAN, edited, run, sbml

from sbml_bimol import InputError, batch, convert, inspect, limits, save_report, suite

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">'
COMP = """<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"
 xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true">
<model id="top"><comp:listOfSubmodels><comp:submodel comp:id="sub" comp:modelRef="outer"/></comp:listOfSubmodels>
</model>
<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="outer" comp:source="{}"/>
</comp:listOfExternalModelDefinitions></sbml>"""
PART = sbml("r: 3 A => ; A^3; A = 1.5", (3, 1))


def with_law(mathml, functions=""):
    head, tail = CLEAN.split(MATH, 1)
    head = head.replace("<listOfUnitDefinitions>", f"{functions}<listOfUnitDefinitions>")
    return f"{head}{MATH}{mathml}{tail[tail.index('</math>') :]}"


def definitions(bodies):
    lambdas = (
        f'<functionDefinition id="{name}">{MATH}<lambda><bvar><ci>x</ci></bvar>{body}</lambda></math>'
        "</functionDefinition>"
        for name, body in bodies.items()
    )
    return f"<listOfFunctionDefinitions>{''.join(lambdas)}</listOfFunctionDefinitions>"


def call(name, argument="<ci>x</ci>"):
    return f"<apply><ci>{name}</ci>{argument}</apply>"


def nested(depth):
    return "<apply><exp/>" * depth + "<ci>X</ci>" + "</apply>" * depth


DOUBLING = {"f0": "<ci>x</ci>"} | {f"f{i}": f"<apply><plus/>{call(f'f{i - 1}') * 2}</apply>" for i in range(1, 60)}
REFUSED = {
    "XML is nested beyond": with_law(nested(100_000)),
    "formula is nested beyond": with_law(nested(limits.FORMULA_DEPTH + 5)),
    "more operands": with_law(f"<apply><plus/>{'<ci>X</ci>' * 200_000}</apply>"),
    "more operands than the limit": with_law("<apply><plus/>" * 100 + f"{'<ci>X</ci>' * 4000}</apply>" * 100),
    "recursive function": with_law(call("f", "<ci>X</ci>"), definitions({"f": call("g"), "g": call("f")})),
    "more terms than": with_law(call("f59", "<ci>X</ci>"), definitions(DOUBLING)),
    "order 1000000, beyond the limit": sbml("r: 1000000 X => ; X^1000000; X = 1"),
    "entity": CLEAN.replace("<sbml ", '<!DOCTYPE sbml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml ', 1),
    "contains itself": COMP.format("model.xml"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_past_a_limit_a_model_is_refused(tmp_path, cause):
    (tmp_path / "model.xml").write_text(REFUSED[cause], encoding="utf-8")
    assert cause.encode() in run("convert", tmp_path / "model.xml", "-o", tmp_path / "out.xml", status=2).stderr


@pytest.mark.slow
def test_within_the_limits_a_model_is_converted():
    assert convert(with_law(nested(limits.FORMULA_DEPTH - 5))).changed
    assert convert(with_law(f"<apply><plus/>{'<ci>k1</ci>' * 2000}</apply>")).changed
    order = limits.REACTION_ORDER
    assert len(convert(sbml(f"r: {order} X => ; X^{order}; X = 0.99")).complexes) == order - 2


def test_circular_rules_give_no_traceback(tmp_path):
    text = sbml("r: 3 A => ; p*A^3; A = 1; p := q*A; q := z*A; z = 1").replace("<ci> z </ci>", "<ci> p </ci>")
    (tmp_path / "model.xml").write_text(text)
    assert b"stays" in run("inspect", tmp_path / "model.xml").stdout
    assert b"depends on itself" in run("simulate", tmp_path / "model.xml", "-o", "-", status=2).stderr


def test_sizes(tmp_path, monkeypatch):
    with (tmp_path / "large.xml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MiB"):
        inspect(tmp_path / "large.xml")
    for name, limit in (("FILE_BYTES", limits.MIB), ("UNPACKED_BYTES", 3 * limits.MIB), ("ARCHIVE_ENTRIES", 5)):
        monkeypatch.setattr(limits, name, limit)
    padded = CLEAN.encode() + b" " * limits.MIB
    for content, cause in (
        (gzip.compress(padded), "unpacked, the file is larger"),
        (zipped({"manifest.xml": padded}), "unpacked, the entry"),
        (zipped(dict.fromkeys("abcd", padded[: limits.MIB])), "unpacked, it is larger"),
        (zipped(dict.fromkeys("abcdef", "")), "more entries"),
    ):
        with pytest.raises(InputError, match=cause):
            inspect(content)


def test_entries_cannot_leave_the_output_folder(tmp_path):
    escaping = ["../up.xml", "a/../../up.xml", "..\\up.xml", f"{tmp_path}/absolute.xml", "C:/drive.xml"]
    (tmp_path / "in.zip").write_bytes(zipped(dict.fromkeys([*escaping, "linked/x.xml", "good.xml"], CLEAN)))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "linked").symlink_to(tmp_path)
    result = batch(tmp_path / "in.zip", tmp_path / "out", jobs=1)
    assert {record.path for record in result.failed} == {*escaping, "linked/x.xml"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.zip", "out"]


def test_comp_sources_are_read_only_from_the_models_own_folder_or_archive(tmp_path):
    folder = tmp_path / "own"
    (folder / "parts").mkdir(parents=True)
    for path in (tmp_path / "outside.xml", folder / "parts" / "inside.xml"):
        path.write_text(PART)
    (folder / "link.xml").symlink_to(tmp_path / "outside.xml")
    (folder / "relay.xml").write_text(COMP.format("../outside.xml"))
    outside = tmp_path / "outside.xml"
    for source in ("../outside.xml", "%2e%2e/outside.xml", outside, outside.as_uri(), "link.xml", "relay.xml"):
        (folder / "top.xml").write_text(COMP.format(source))
        with pytest.raises(InputError, match="outside the model's"):
            convert(folder / "top.xml")
    (folder / "top.xml").write_text(COMP.format("parts/inside.xml"))
    assert convert(folder / "top.xml").reactions[0].id == "sub__r"
    assert convert(zipped({"top.xml": COMP.format("p.xml"), "p.xml": PART}), entry="top.xml").changed
    statuses = {record.path: record.status for record in batch(folder, tmp_path / "out", jobs=1).models}
    assert (statuses["top.xml"], statuses["relay.xml"]) == ("converted", "failed")


def test_nothing_in_a_model_opens_a_connection_or_a_file(tmp_path):
    (tmp_path / "secret.ant").write_text("secret = 1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/model.xml"
        entity = CLEAN.replace("<sbml ", f'<!DOCTYPE sbml [<!ENTITY e SYSTEM "{url}">]><sbml ', 1).replace(
            "A bistable", "&e;"
        )
        for text in (COMP.format(url), entity, f'import "{tmp_path}/secret.ant"\nr: A => ; A'):
            with pytest.raises(InputError, match=r"outside|refused"):
                convert(text)
        assert convert(CLEAN.replace("<sbml ", f'<!DOCTYPE sbml SYSTEM "{url}"><sbml ', 1)).changed
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.slow
def test_names_stay_text_in_every_report(tmp_path):
    markup, file_name = '<script>alert("x")</script>[bold]\x9b31m', "=1+1 <img src=x>|.xml"

    def rename(model):
        model.getSpecies("X").setName(markup)
        model.getReaction("crowding").setName(markup)

    (tmp_path / "in").mkdir()
    (tmp_path / "in" / file_name).write_text(edited(CLEAN, rename), encoding="utf-8")
    shown = run("inspect", tmp_path / "in" / file_name).stdout.decode()
    assert "[bold]\\x9b31m" in shown
    batch(tmp_path / "in", tmp_path / "out", jobs=1, validate=True, stationary=True)
    pages = [path.read_text() for path in (tmp_path / "out").rglob("*.html")]
    assert len(pages) == 2
    assert sorted(page.count("<script") for page in pages) == [0, 1]  # The index has one of its own.
    assert all("<script>alert" not in page and "<img src=x" not in page and "&lt;img" in page for page in pages)
    assert list(csv.reader((tmp_path / "out" / "summary.csv").read_text().splitlines()))[1][0] == f"'{file_name}"
    ElementTree.parse(tmp_path / "out" / file_name)
    (tmp_path / "suite.toml").write_text(f'[[model]]\npath = "in/{file_name}"\nstationary = true')
    result = suite(tmp_path / "suite.toml")
    save_report(result, tmp_path / "junit.xml")
    save_report(result, tmp_path / "summary.md")
    assert ElementTree.parse(tmp_path / "junit.xml").find(".//testcase").get("name") == f"in/{file_name}"
    assert "&lt;img src=x&gt;\\|.xml" in (tmp_path / "summary.md").read_text()
