"""What users stored with a release must keep working."""

import json

from support import RECEPTOR, ROOT

from sbml_bimol import convert, suite, validate
from sbml_bimol.report.data import to_json

V1 = ROOT / "tests" / "released" / "v1"


def test_a_converted_model_is_recognised_and_its_suite_passes():
    assert not convert(V1 / "receptor.xml").changed
    assert convert(V1 / "receptor.xml", chain_dimers=True).remaining == []
    assert suite(V1 / "suite.toml").passed


def test_reports_keep_their_fields():
    for name, result in (("conversion", convert(RECEPTOR)), ("validation", validate(RECEPTOR))):
        stored, current = json.loads((V1 / f"{name}.json").read_text()), json.loads(to_json(result))
        assert stored.keys() <= current.keys()
        assert stored["format"] == current["format"]
