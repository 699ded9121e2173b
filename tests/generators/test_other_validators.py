"""pymzqc's validator, pointed at local files, accepts what each built-in generator writes."""

import gzip
import io
import urllib.request
import warnings
from functools import cache
from importlib.metadata import distribution

import pytest

import qcml
import qcml_sdk
from qcml_sdk._plugins.samples import sample_inputs
from support import EXAMPLES, peer, run_qcml, shared

NAMES = sorted(distribution("qcml-toolkit").entry_points.select(group="qcml.generators").names)
ADDRESS = "https://lab.example/qc/qcml-toolkit.obo"
OF_SETS_OF_RUNS = ("control-charts", "outliers", "verdicts")


@cache
def psi_ms():
    """PSI-MS uses a relationship and a column that it does not declare, and pymzqc stops at those."""
    text = gzip.decompress(shared("reference/psi-ms.obo.gz").read_bytes())
    text += b"\n[Term]\nid: NCIT:C54154\nname: Score\n\n[Typedef]\nid: has_relation\nname: has_relation\n"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return peer("pronto").Ontology(io.BytesIO(text), import_depth=0)


@pytest.fixture
def errors_of(monkeypatch):
    semantics, core = peer("mzqc.SemanticCheck"), peer("mzqcaccessories.validator_core")
    schema = shared("reference/mzqc_schema_1.0.0.json")
    monkeypatch.setattr(urllib.request, "urlopen", lambda *_, **__: schema.open("rb"))

    def errors(path):
        def load(address, **options):
            if address.endswith("/psi-ms.obo"):
                return psi_ms()
            assert address == ADDRESS
            with path.with_name("qcml-toolkit.obo").open("rb") as stream:
                return peer("pronto").Ontology(stream, **options)

        monkeypatch.setattr(semantics, "Ontology", load)
        with path.open(encoding="utf-8") as stream:
            found = core.validator_combined_core(stream, load_local=False)
        assert found.pop("schema validation")[-1] == "success"
        assert found["ontology load errors"] == []
        return [line for lines in found.values() for line in lines if "ERROR" in line]

    return errors


def test_the_output_of_every_generator_has_no_error(tmp_path, errors_of):
    generators = qcml_sdk.discover(only=NAMES).generators
    of_spectra = [name for name in NAMES if name not in OF_SETS_OF_RUNS]
    for names in (of_spectra, OF_SETS_OF_RUNS):
        inputs = sample_inputs(generators[names[0]], tmp_path)
        output = tmp_path / "all.mzQC"
        assert (
            run_qcml("generate", ",".join(names), *inputs, "--vocabulary-url", ADDRESS, "-o", output).status
            == 0
        )
        programs = {each.value for entry in qcml.read(output).entries for each in entry.software}
        assert programs == {f"qcml-toolkit {name}" for name in names}
        assert errors_of(output) == []
        assert qcml.validate(output, profile="strict").findings == []


@pytest.mark.parametrize(
    "arguments",
    [
        ("id-based,quant", EXAMPLES / "quant"),
        ("id-based", EXAMPLES / "search"),
        ("id-free", EXAMPLES / "submission/run1.mgf", "--instrument", "QE 2"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_standard_terms_need_no_further_vocabulary(tmp_path, errors_of, arguments):
    output = tmp_path / "a.mzQC"
    assert run_qcml("generate", *arguments, "--standard-terms", "-o", output).status == 0
    assert [each.name for each in tmp_path.iterdir()] == ["a.mzQC"]
    assert "QCTK" not in output.read_text(encoding="utf-8")
    assert errors_of(output) == []
    assert qcml.validate(output, profile="strict").valid
    assert (qcml.read(output).runs[0].instrument == "QE 2") == ("--instrument" in arguments)


def test_a_term_that_the_vocabulary_lacks_is_noticed(tmp_path, errors_of):
    output = tmp_path / "a.mzQC"
    run_qcml(
        "generate", "id-free", EXAMPLES / "submission/run1.mgf", "--vocabulary-url", ADDRESS, "-o", output
    )
    output.write_bytes(output.read_bytes().replace(b"QCTK:0000006", b"QCTK:0000999", 1))
    assert len(errors_of(output)) == 1


def test_anothers_file_is_not_replaced_by_the_vocabulary(tmp_path):
    (tmp_path / "qcml-toolkit.obo").write_text("mine")
    outcome = run_qcml("generate", "id-free", EXAMPLES / "submission/run1.mgf", "-o", tmp_path / "a.mzQC")
    assert (outcome.status, (tmp_path / "qcml-toolkit.obo").read_text()) == (0, "mine")
    assert "was not written" in outcome.err
