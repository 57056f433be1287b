"""The quick part of `benchmarks/corpus.py`."""

import corpus
import inputs
import peers
import pytest
from support import needs_corpus

from sbml_bimol import batch, convert
from sbml_bimol.sbml.read.document import open_model

# Every model is given an epsilon, whether it needs one or not.
pytestmark = [needs_corpus, pytest.mark.filterwarnings("ignore::sbml_bimol.OptionWarning")]


def listed_names():
    return sorted({f"{row['model']}.xml" for row in inputs.table("biomodels-higher-order.tsv")})


@pytest.mark.slow
def test_listed_biomodels_convert_load_and_stay_close():
    files = inputs.files("models")
    assert corpus.listed({name: files[name] for name in listed_names()[::10]})


@pytest.mark.slow
def test_semantic_cases_keep_their_published_results():
    assert corpus.check_archive("semantic")


@pytest.mark.slow
def test_the_stochastic_test_suite():
    assert corpus.dsmts()


@pytest.mark.slow
def test_only_the_web_pages_of_biomodels_fail(tmp_path):
    """It takes all of those pages, and every fifth model. `benchmarks/whole_process.py batch` takes all models."""
    (source := tmp_path / "in").mkdir()
    for number, (name, data) in enumerate(inputs.files("models").items()):
        if number % 5 == 0 or b"<html" in data[:1000].lower():
            (source / name).write_bytes(data)
    result = batch(source, tmp_path / "out", jobs=2)
    assert len(result.failed) == 13
    assert all("HTML" in record.error for record in result.failed)
    listed = [record for record in result.models if record.path in listed_names()]
    assert len(listed) > 5
    assert all(record.status == "converted" for record in listed)


@pytest.mark.parametrize("name", ["BIOMD0000000043.xml", "BIOMD0000000728.xml"])
@pytest.mark.slow
def test_sensitive_models_meet_a_tolerance(name):
    data = inputs.files("models")[name]
    assert peers.ode_gap(open_model(data).text, convert(data, tolerance=0.01, t_end=100).sbml) <= 0.01


def test_a_conserved_total_that_was_raised_is_no_attractor():
    """The solver cuts one distant run of this model short, at an amount that one nearer start happens to end at."""
    scales = convert(inputs.files("models")["BIOMD0000000994.xml"], t_end=100).scales
    assert {scale.id: scale.value for scale in scales}["S4_n"] < 1100  # That is all the Smad4 there is.
