"""Input beyond a limit is refused by every command, in little memory; large ordinary input is read."""

import base64
import gzip
import io
import json
import random
import subprocess
import sys
import zipfile
import zlib

import polars as pl
import pytest
import xlsxwriter

import qcml
from qcml import proforma, spectra
from qcml._core import limits
from qcml._core.limits import MB
from qcml._io.table import read_table
from support import EXAMPLES, ROOT, check, codes, planted, run_qcml

# Runs commands, and ends itself at a cap on resident memory. One on address space would count polars' threads.
DRIVER = """
import contextlib, io, json, os, re, sys, threading, time, psutil, qcml_app
cap, peak, results, me = int(sys.argv[1]), 0, [], psutil.Process()
def watch():
    global peak
    while (peak := max(peak, me.memory_info().rss)) < cap:
        time.sleep(0.005)
    os.write(2, b"over the memory cap in " + os.getcwdb())
    os._exit(9)
threading.Thread(target=watch, daemon=True).start()
for folder, command in json.loads(sys.argv[2]):
    os.chdir(folder)
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        try:
            qcml_app.main(command)
        except SystemExit as stop:
            results.append([stop.code, " ".join(said.getvalue().split())])
with contextlib.suppress(OSError):
    peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps([peak, results]))
"""
VALIDATE, INFO = ["validate", "input"], ["info", "input"]
QC = [VALIDATE, INFO, ["convert", "input", "out.qcML"], ["generate", "outliers", "input", "-o", "out.mzQC"]]
IDS = [VALIDATE, INFO, ["convert", "input", "out.mzTab"], ["generate", "id-based", "input", "-o", "out.mzQC"]]
ARRAYS = [VALIDATE, ["generate", "id-free", "input", "-o", "out.mzQC"]]
PEAKS = [*ARRAYS, INFO]
TABLE = [["convert", "input", "out.mzQC"], ["generate", "outliers", "input", "-o", "out.mzQC"]]

JSON = b'{"mzQC": {"version": "1.0.0", "runQualities": [{"qualityMetrics": [{"value": '
QCML = b'<qcML version="0.0.8"><runQuality ID="r">'
MZTAB = b"MTD\tmzTab-version\t1.0.0\n"
LEVEL = b'<cvParam accession="MS:1000511" value="1"/><cvParam accession="MS:1000016" value="1"/>'
SPECTRUM = b'<spectrum index="0" id="scan=1" defaultArrayLength="0">' + LEVEL + b"</spectrum>"


def capped(cap, commands):
    """The status and all output of each pair of a folder and a command."""
    arguments = [sys.executable, "-c", DRIVER, str(cap), json.dumps(commands, default=str)]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=600, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    peak, results = json.loads(done.stdout)
    assert peak < cap
    assert len(results) == len(commands)
    return results


def packed(start, piece, megabytes, end=b""):
    """gzip members can be joined, so a gigabyte takes no longer to make than a megabyte."""
    return gzip.compress(start) + gzip.compress(piece * (MB // len(piece))) * megabytes + gzip.compress(end)


def filler():
    """Repeated, this packs about 60 to 1: more than any real file, and under the limit."""
    return base64.b64encode(random.Random(0).randbytes(7500))


def mzml(body):
    return b'<mzML version="1.1.0"><run>' + body + b"</run></mzML>"


def zlib_text(byte, megabytes):
    packer = zlib.compressobj()
    start, piece = (packer.compress(byte * MB) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    return base64.b64encode(start + piece * (megabytes - 1))


def with_array(length, text, storage=b"MS:1000574"):
    terms = b'<cvParam accession="MS:1000523"/><cvParam accession="%s"/><binary>%s</binary>' % (storage, text)
    arrays = b"".join(
        b'<binaryDataArray><cvParam accession="MS:100051%d"/>%s</binaryDataArray>' % (n, terms)
        for n in (4, 5)
    )
    return mzml(SPECTRUM.replace(b'Length="0">', b'Length="%s">%s' % (length, arrays)))


def mzxml(body):
    return b"<mzXML><msRun>" + body + b"</msRun></mzXML>"


def workbook(old, new):
    content, changed = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        book.add_worksheet().write_column("A1", ["run", 1])
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return changed.getvalue()


def parquet():
    content = io.BytesIO()
    pl.select(run=pl.repeat(True, 50_000_000)).write_parquet(content, row_group_size=5_000_000)
    return content.getvalue()


def entities():
    declared = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    return f'<!DOCTYPE qcML [<!ENTITY e0 "a">{declared}]><qcML>&e12;</qcML>'.encode()


EXPANSION, DEEP = "more than 250 times its size", "nested too deeply"
REFUSED = {
    "gzip of JSON": (lambda: packed(JSON + b"[", b"[],", 5000), QC, EXPANSION),
    "gzip of XML": (lambda: packed(QCML, b"<a/>", 5000), QC, EXPANSION),
    "gzip of an attachment": (
        lambda: packed(QCML + b"<attachment><binary>" + filler() * 9, b"A", 5000),
        QC,
        EXPANSION,
    ),
    "gzip of mzTab": (lambda: packed(MZTAB, b"COM\n", 5000), IDS, EXPANSION),
    "gzip of mzML": (lambda: packed(mzml(SPECTRUM)[:-13], b" ", 5000), PEAKS, EXPANSION),
    "gzip of a table": (lambda: packed(b"run,a\n", b"1,2\n", 5000), TABLE, EXPANSION),
    "entities": (entities, QC, "entities are never expanded"),
    "deep JSON": (lambda: JSON + b"[" * MB, QC, DEEP),
    "deep, whole JSON": (lambda: JSON + b"[" * 500 + b"]" * 500 + b"}]}]}}", QC, DEEP),
    "deep XML": (lambda: QCML + b"<a>" * MB, QC, DEEP),
    "deep spectrum": (lambda: mzml(SPECTRUM.replace(LEVEL, b"<a>" * 1500 + b"</a>" * 1500)), PEAKS, DEEP),
    "deep between spectra": (lambda: mzml(SPECTRUM + b"<a>" * 10 * MB), PEAKS, DEEP),
    "deep scans": (lambda: mzxml(b"<scan>" * 2000 + b"</scan>" * 2000), PEAKS, DEEP),
    "long prolog": (lambda: packed(b'<qcML a="', filler(), 1000), QC, "does not end within 4 MB"),
    "long mzTab line": (lambda: packed(MZTAB + b"COM\t", filler(), 1000), IDS, "longer than 32 MB"),
    "long table line": (lambda: packed(b"run,a\nb,1\nc,", filler(), 1000), TABLE, "longer than 32 MB"),
    "long MGF spectrum": (
        lambda: b"BEGIN IONS\n" + (b"100.12345678 2000.12345678\n" * 1_300_000),
        PEAKS,
        "longer than 32 MB",
    ),
    "wide mzTab": (lambda: MZTAB + b"PSH" + b"\ta" * MB + b"\nPSM\t1\n", IDS, "the limit is 50,000"),
    "hollow mzTab": (lambda: MZTAB + b"PSH" + b"\ta" * 2000 + b"\nPSM\t1" * 100_000, IDS, "over the limit"),
    "wide table": (
        lambda: b"run" + b",a" * MB + b"\nb,1\n",
        [["convert", "--from", "table", "input", "out.mzQC"]],
        "the limit is 50,000",
    ),
    "huge declared array": (
        lambda: with_array(b"4000000000", b"AAAAAAAAAAA="),
        ARRAYS,
        "at most 100,000,000",
    ),
    "array longer than declared": (
        lambda: with_array(b"10", zlib_text(b"\0", 2000)),
        ARRAYS,
        "more than the 10 values",
    ),
    "array of zeros": (lambda: with_array(b"100000000", zlib_text(b"\0", 100)), ARRAYS, EXPANSION),
    "array without a length": (lambda: with_array(b"", zlib_text(b"\0", 100)), PEAKS, EXPANSION),
    "numpress": (
        lambda: with_array(b"", base64.b64encode(zlib.compress(b"\x88" * 10 * MB)), b"MS:1002747"),
        PEAKS,
        EXPANSION,
    ),
    "mzXML array": (
        lambda: mzxml(
            b'<scan msLevel="1" retentionTime="1"><peaks compressionType="zlib">%s</peaks></scan>'
            % zlib_text(b"\0", 100)
        ),
        PEAKS,
        EXPANSION,
    ),
    "packed workbook": (lambda: workbook(b"<sheetData>", b"<sheetData>" + b" " * 40 * MB), TABLE, EXPANSION),
    "far cell": (lambda: workbook(b'<c r="A2"', b'<c r="XFD1048576"'), TABLE, "1,048,576 rows by 16,384"),
    "packed Parquet": (parquet, TABLE, "over the limit"),
}


def test_every_command_refuses_in_little_memory(tmp_path):
    cases = []
    for name, (make, commands, cause) in REFUSED.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "input").write_bytes(make())
        cases += [(tmp_path / name, command, cause) for command in commands]
    results = capped(500 * MB, [case[:2] for case in cases])
    assert not [
        (folder.name, command[0], status, said[:200])
        for (folder, command, cause), (status, said) in zip(cases, results, strict=True)
        if not (status == 1 and cause in said and "input" in said)
    ]
    assert {each.name for each in tmp_path.glob("*/*")} == {"input"}


@pytest.mark.parametrize("start", [JSON + b'"', QCML + b"<attachment><binary>"], ids=["JSON", "attachment"])
def test_an_endless_part_is_refused(tmp_path, start):
    (tmp_path / "input").write_bytes(packed(start, filler(), 2000))
    [(status, said)] = capped(3 * limits.LARGEST_PART, [(tmp_path, INFO)])
    assert (status, "longer than 500 MB" in said) == (1, True), said


def test_a_file_may_be_far_larger_than_the_memory(tmp_path):
    """It is gzipped, on one line, and longer than any part may be."""
    spectrum = SPECTRUM.replace(LEVEL, LEVEL + b'<userParam name="a" value="%s"/>' % filler())
    start, end = mzml(b"@").split(b"@")
    (tmp_path / "input").write_bytes(packed(start, spectrum, 600, end))
    [(status, said)] = capped(200 * MB, [(tmp_path, [*INFO, "--format", "json"])])
    assert (status, json.loads(said)["counts"]["ms1"]) == (0, 600 * (MB // len(spectrum)))


def test_xml_and_json_have_no_limit_on_lines():
    padding = " " * (limits.LONGEST_LINE + 1)
    assert check(planted("good/two_runs.mzQC", '"version"', padding + '"version"')).valid
    [finding] = check(QCML + padding.encode() + b'<a b="c & d"/></runQuality></qcML>').findings
    assert (finding.message, finding.column) == ('a bare "&" in "c & d"', len(QCML) + len(padding) + 9)


def test_a_long_line_is_named():
    [finding] = check(MZTAB + b"COM\ta\nCOM\t" + b"a" * limits.LONGEST_LINE + b"\n").findings
    assert (finding.code, finding.line) == ("LIMIT_EXCEEDED", 3)


@pytest.mark.parametrize("levels", [limits.DEEPEST - 3, limits.DEEPEST - 2])
@pytest.mark.parametrize("brackets", [("[", "]"), ('{"a]\\\\\\"[[":', "}")])
def test_json_is_read_up_to_the_depth(tmp_path, brackets, levels):
    """A run, its list of metrics and the metric are three levels. Brackets in strings are none."""
    document = json.loads((EXAMPLES / "good/two_runs.mzQC").read_bytes())
    document["mzQC"]["runQualities"][0]["qualityMetrics"][0]["value"] = "@"
    path = tmp_path / "deep.mzQC"
    path.write_text(json.dumps(document).replace('"@"', brackets[0] * levels + "1" + brackets[1] * levels))
    is_refused = levels + 3 > limits.DEEPEST
    assert ("LIMIT_EXCEEDED" in codes(qcml.validate(path))) == is_refused
    for name in ("out.qcML", "out.mzQC", "out.db", "out.tsv"):
        outcome = run_qcml("convert", path, tmp_path / name)
        assert outcome.status == is_refused, outcome.err


@pytest.mark.parametrize("levels", [limits.DEEPEST_XML - 2, limits.DEEPEST_XML - 1])
def test_xml_is_read_up_to_the_depth(tmp_path, levels):
    path = tmp_path / "deep.qcML"
    path.write_bytes(QCML + b"\n" * 70_000 + b"<a>" * levels + b"</a>" * levels + b"</runQuality></qcML>")
    is_refused = levels + 2 > limits.DEEPEST_XML
    assert ("LIMIT_EXCEEDED" in codes(qcml.validate(path))) == is_refused
    assert run_qcml("convert", path, tmp_path / "out.mzQC").status == is_refused


def test_proforma_is_read_up_to_the_depth():
    def nested(levels):
        return "A[INFO:" + "[" * (levels - 1) + "]" * levels

    assert proforma.parse(nested(limits.DEEPEST)).ions[0].chains[0].sequence == "A"
    with pytest.raises(proforma.ProFormaError, match=DEEP):
        proforma.parse(nested(limits.DEEPEST + 1))


def test_a_million_zeros_are_an_ordinary_array():
    content = with_array(b"1000000", base64.b64encode(zlib.compress(bytes(8 * MB))))
    assert [len(each.intensity) for each in spectra.open(io.BytesIO(content))] == [MB]


def test_a_far_cell_that_is_only_formatted_does_not_count():
    far = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    assert len(read_table(io.BytesIO(workbook(b"</sheetData>", far))).lines) == 1


def test_the_page_states_every_limit():
    page = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        if name.isupper() and name != "MB":
            assert f"{value:,}" in page or f" {limits.in_mb(value)}" in page, name
