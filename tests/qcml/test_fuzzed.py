"""Whatever a parser of ours is given, it answers with a result, a finding or a QcmlError."""

import base64
import io
import json
import random
import re
import struct
import time
import zlib
from contextlib import suppress

import pytest

import qcml
from qcml import mztab, proforma, spectra, usi
from qcml._io.json_stream import Cursor
from qcml._io.source import Source
from qcml._io.text import Text
from qcml.chemistry._fasta import read_fasta
from qcml.mztab._cells import values as _values
from qcml.mztab._layout import Field
from support import EXAMPLES

# Values at which numbers, brackets and encodings go wrong.
AWKWARD = [
    *(b"", b"-1", b"0", b"nan", b"inf", b"-INF", b"null", b"1e400", b"1e30", b"1e-400", b"2147483648"),
    *(
        b"9" * 19,
        b"9" * 30,
        b"9" * 400,
        b"9" * 5000,
        b"0" * 5000 + b"1",
        b"1_0",
        b"\\ud800",
        b"&#0;",
        b"&#10;",
    ),
    *(each.encode() for each in "²٣İ\u2028\x85\ufeff\0\t\n\r \"'[](){}<>|,:;=#^$*/\\&+-."),
    b"\xff",
]


def mutated(data, rng):
    """A few words, numbers or lines are replaced, repeated or dropped."""
    for _ in range(rng.choice((1, 1, 2, 4))):
        pattern = rng.choice((rb"\d+", rb"[\d.]+", rb"\w+", rb'[^\t\n"]+', rb"\W", rb".*\n"))
        if found := list(re.finditer(pattern, data)):
            old = rng.choice(found)
            new = rng.choice((*rng.sample(AWKWARD, 3), rng.choice(found)[0], old[0] * 2, b""))
            data = data[: old.start()] + new + data[old.end() :]
    return data


def as_text(data):
    return data.decode(errors="surrogateescape")


def use_proforma(data):
    parsed = proforma.parse(as_text(data))
    assert str(parsed) == as_text(data)
    parsed.unknown_modifications()
    for ion in parsed.ions:
        ion.mass(), ion.mz(), ion.residue_masses()


def use_usi(data):
    report = usi.check(as_text(data))
    json.dumps(report.to_dict(), allow_nan=False)
    parsed = usi.parse(as_text(data))
    assert usi.parse(str(parsed)) == parsed
    return parsed.subfolder, parsed.run_name, parsed.interpretations, parsed.precursor_mz


def use_cell(data):
    for kind in _values._PARSERS:
        field = Field("column", null=True, type=kind, to="ms_run")
        value = _values.parse(as_text(data), field)
        _values.spell_field(value, field)


def use_mztab(data):
    qcml.validate(io.BytesIO(data)).to_dict()
    document = mztab.read(io.BytesIO(data))
    dict(document.metadata)
    for section in document.sections:
        assert len(section.frame) == len(list(section))


def everything_about(item):
    names = "scan title polarity centroided injection_time scan_window precursor peak_count mz intensity"
    facts = []
    for name in ("time", "values") if isinstance(item, spectra.Chromatogram) else ("time", *names.split()):
        try:
            facts.append(repr(getattr(item, name)))
        except qcml.QcmlError:
            facts.append("refused")
    return facts


def use_spectra(data):
    if not qcml.validate(io.BytesIO(data)).format:
        return
    with spectra.open(io.BytesIO(data)) as file:
        found = [everything_about(item) for item in file.everything()]
        if file.format == "mzML":
            with suppress(qcml.QcmlError):
                assert found == [everything_about(item) for item in file._reader.parsed_items()]
        file.by_scan(2), file.by_native_values([2]), file.by_index(1)
    qcml.info(io.BytesIO(data))


def use_fasta(data):
    for protein in read_fasta(io.BytesIO(data)):
        assert re.fullmatch("[A-Z]*", protein.sequence)


class Trickle(Text):
    def chunks(self, size=None):
        return super().chunks(7)


def use_json(data):
    def walk(cursor, depth):
        if depth < 3 and cursor.peek() == "{":
            return {key: walk(cursor, depth + 1) for key, _ in cursor.each_key()}
        if cursor.peek() == "[":
            return [piece.value for piece in cursor.each_item() if piece.line_at([0, "a"])]
        return cursor.take().value

    text = Trickle(Source(io.BytesIO(data)))
    cursor = Cursor(text)
    value = walk(cursor, 0)
    cursor.finish()
    assert json.dumps(value) == json.dumps(json.loads(b"".join(text.chunks()).decode()))


def use_mzqc(data):
    qcml.validate(io.BytesIO(data)).to_dict()
    qcml.read(io.BytesIO(data))


def cv(accession, value="", more=""):
    return f'<cvParam accession="MS:{accession}" name="an array" value="{value}"{more}/>'


def binary(data, *accessions):
    params = "".join(map(cv, accessions))
    return f"<binaryDataArray>{params}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>"


LINEAR = struct.pack(">d", 10) + struct.pack("<2I", 100, 200)
SPECTRUM = (
    f'<spectrum index="@" id="scan=@" defaultArrayLength="2">{cv(1000511, 2)}{cv(1000927, 20)}'
    f"""<scan>{cv(1000016, "@.5", ' unitName="minute"')}{cv(1000501, 50)}{cv(1000500, 900)}</scan>"""
    f"<precursor><selectedIon>{cv(1000744, 500.25)}{cv(1000041, 2)}</selectedIon></precursor>"
    f"{binary(zlib.compress(LINEAR), 1000514, 1002746)}{binary(struct.pack('<2f', 1, 2), 1000515, 1000521)}"
    "</spectrum>\n"
)
MZML = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<mzML version="1.1.0"><run startTimeStamp="2024-03-01T10:00:00Z">'
    + "".join(SPECTRUM.replace("@", str(n)) for n in range(6))
    + f'<chromatogram id="TIC" defaultArrayLength="2">{binary(bytes(16), 1000595, 1000523)}'
    + f"{binary(bytes.fromhex('8716'), 1000515, 1002313)}</chromatogram></run></mzML>"
)
MZXML = f"""<mzXML xmlns="http://sashimi.sourceforge.net/schema_revision/mzXML_3.1"><msRun>
<parentFile fileName="a.raw"/><dataProcessing centroided="1"><software name="a" version="1"/></dataProcessing>
<scan num="1" msLevel="1" peaksCount="1" retentionTime="PT1M2.5S" polarity="+" startMz="50" endMz="900">
<peaks precision="32" byteOrder="network">{base64.b64encode(struct.pack(">2f", 1, 2)).decode()}</peaks>
<scan num="2" msLevel="2" peaksCount="1" retentionTime="PT70S">
<precursorMz precursorCharge="2" precursorScanNum="1" windowWideness="2" possibleCharges="2,3">500.5</precursorMz>
<peaks precision="64" compressionType="zlib">{base64.b64encode(zlib.compress(bytes(16))).decode()}</peaks>
</scan></scan></msRun></mzXML>"""
MGF = """# a comment\nCHARGE=2+ and 3+\nBEGIN IONS\nTITLE=run.2.2.2 scan=2\nPEPMASS=500.5 100 2+\nRTINSECONDS=1.5-2
100.5 20\n200 3e2 1+\nEND IONS\nBEGIN IONS\nSCANS=3\nMSLEVEL=2\nPEPMASS=400\nRTINMINUTES=2\n1\t2\nEND IONS\n"""
PEPTIDES = [
    "<13C><[Carbamidomethyl]@C,N-term>[Phospho]^2?{Glycan:Hex5HexNAc4}[Acetyl]-EM[+15.995|INFO:a]C-[Amidated]/2",
    "(>>>all)(>>ion)(>a)PE(PT)[U:Phospho#g1(0.9)]S[#g1(0.1)]K[XLMOD:02001#XL1]//K[#XL1]X[Obs:+1]/[Na:z+1^2]+AA/3",
    "(?DQ)N[Formula:[13C2]H-2 O:z+1]A[UNIMOD:35|Position:M|Limit:2]B[MOD:00046]/2[+2Na+,-H+]",
]
USIS = [
    "mzspec:PXD000561:[a/b]run:1:scan:17555:VLHPLEGAVVIIFK/2:PR-G47",
    "mzspec:MSV000078547:run.mzML:nativeId:1,1,2740,4:EM[+15.995]K/2+AK/3",
    f"mzspec:USI000000:run:index:0:{PEPTIDES[0]}",
]
CELLS = [
    '3[MS, MS:1001876, "a, b", 0.8]|4-UNIMOD:35|[MS, MS:1001524, loss, 63.9],null-CHEMMOD:+15.99',
    "ms_run[1]:scan=5|ms_run[2]:index=7",
    "ms_run[1], ms_run[2]",
    "1.5e3|2|NaN",
    "retention_time=[UO, UO:0000031, minute, ]|[,,a,]",
    "2.0",
]


def examples(*names):
    return [(EXAMPLES / "good" / name).read_text(encoding="utf-8") for name in names]


PARSERS = {
    "ProForma": (use_proforma, PEPTIDES, 400),
    "USI": (use_usi, USIS, 600),
    "mzTab cell": (use_cell, CELLS, 1000),
    "mzTab": (use_mztab, examples("peptides.mzTab", "metabolites.mzTab"), 30),
    "mzML": (use_spectra, [MZML], 100),
    "mzXML": (use_spectra, [MZXML], 150),
    "MGF": (use_spectra, [MGF], 150),
    "FASTA": (use_fasta, [">sp|P1|A a protein\nMKR*\n; remark\n>b\n1 ac-d\n"], 300),
    "JSON": (use_json, ['{"a": {"b": [[{"a": -1.5e3}], "é\\u00e9\\n", NaN], "b": true},\n"c": null}'], 500),
    "mzQC": (use_mzqc, examples("two_runs.mzQC"), 60),
}


FOUND = {
    "an index beyond 64 bits": (use_spectra, MZML.replace('index="4"', f'index="{"9" * 30}"')),
    "a charge beyond 64 bits": (use_spectra, MZXML.replace('Charge="2"', 'Charge="1e30"').replace("2,3", "")),
    "digits in a cell": (use_cell, "9" * 200_000 + "x"),
    "quotes in an open bracket": (use_cell, "1[" + '"' * 100),
    "digits in a duration": (use_spectra, MZXML.replace("PT70S", "PT" + "7" * 200_000 + "x")),
    "digits in a time": (use_spectra, MGF.replace("1.5-2", "1" * 200_000 + "x")),
    "blanks in a title": (use_spectra, MGF.replace("scan=2", "scan" + " " * 200_000 + "x")),
}


@pytest.mark.parametrize("name", FOUND)
def test_input_that_invites_overflow_or_backtracking(name):
    use, text = FOUND[name]
    started = time.process_time()
    with suppress(qcml.QcmlError):
        use(text.encode())
    assert time.process_time() - started < 10  # backtracking takes minutes or more


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PARSERS)
def test_mutated_input_is_read_or_refused(name):
    use, seeds, rounds = PARSERS[name]
    rng, refused = random.Random(name), 0
    for seed in seeds:
        use(seed.encode())
    for _ in range(rounds):
        try:
            use(mutated(rng.choice(seeds).encode(), rng))
        except qcml.QcmlError:
            refused += 1
    assert refused < rounds
