"""mzML of our own making: odd spellings, encodings of arrays, damage and look-ups."""

import base64
import gzip
import io
import math
import re
import struct
import zlib

import numpy as np
import pytest

import qcml
from qcml import spectra
from qcml._core.errors import Malformed, ReadError, UsageError

COUNT = 8
F64, F32, ZLIB, PLAIN = "MS:1000523", "MS:1000521", "MS:1000574", "MS:1000576"
MINUTES = ' unitAccession="UO:0000031" unitName="minute"'


def cv(accession, value="", more="", name="term"):
    return f'<cvParam cvRef="MS" accession="{accession}" name="{name}" value="{value}"{more}/>\n'


def array(kind, data, *terms, more=""):
    params = cv(kind, more=more, name="test array") + "".join(map(cv, terms))
    return f"<binaryDataArray>{params}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>\n"


def spectrum(n, native_id=None, mz=None, length=2, extra=""):
    mz = mz or array("MS:1000514", zlib.compress(struct.pack("<2d", 100 + n, 200)), F64, ZLIB)
    intensities = array("MS:1000515", np.arange(n, n + length, dtype="<f4").tobytes(), F32, PLAIN)
    return f"""<spectrum index="{n}" id="{native_id or f"scan={n + 10}"}" defaultArrayLength="{length}">
<referenceableParamGroupRef ref="common"/>{cv("MS:1000796", f"R&amp;D &quot;{n}&quot;")}
<scanList><scan>{cv("MS:1000016", n / 2, MINUTES)}{cv("MS:1000927", 20 + n)}</scan></scanList>
<precursorList>{extra}<precursor spectrumRef="scan=9"><isolationWindow>{cv("MS:1000827", 500)}{cv("MS:1000828", 0.5)}
{cv("MS:1000829", 1.5)}</isolationWindow><selectedIonList><selectedIon>{cv("MS:1000744", 500.25 + n)}
{cv("MS:1000041", 2)}</selectedIon></selectedIonList></precursor></precursorList>
<binaryDataArrayList>{mz}{intensities}</binaryDataArrayList></spectrum>
"""


def document(body=None, chromatograms=""):
    body = "".join(map(spectrum, range(COUNT))) if body is None else body
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<indexedmzML xmlns="http://psi.hupo.org/ms/mzml"><mzML version="1.1.0">
<referenceableParamGroupList>
<referenceableParamGroup id="common">{cv("MS:1000511", 2)}{cv("MS:1000129")}{cv("MS:1000127")}</referenceableParamGroup>
<referenceableParamGroup id="floats"><cvParam accession="{F32}"/></referenceableParamGroup>
</referenceableParamGroupList>
<instrumentConfiguration id="i">{cv("MS:1000529", "Nº 7")}{cv("MS:1001911", name="Q Exactive")}</instrumentConfiguration>
<run id="r" startTimeStamp="2024-03-01T10:00:00Z"><spectrumList>
{body}</spectrumList><chromatogramList>{chromatograms}</chromatogramList></run></mzML>
<indexList><index name="spectrum"><offset idRef="scan=10">1</offset></index></indexList></indexedmzML>"""


def opened(content):
    return spectra.open(io.BytesIO(content.encode() if isinstance(content, str) else content))


def check_is_spectrum(s, n):
    assert (s.index, s.native_id, s.scan, s.title) == (n, f"scan={n + 10}", n + 10, f'R&D "{n}"')
    assert (s.ms_level, s.time, s.injection_time, s.polarity, s.centroided) == (2, 30 * n, 20 + n, -1, True)
    assert s.precursor == spectra.Precursor(500.25 + n, 2, None, 500, 0.5, 1.5, "scan=9")
    assert (s.peak_count, list(s.mz), list(s.intensity)) == (2, [100 + n, 200], [n, n + 1])


def before_sixth(text, inserted):
    return text.replace('<spectrum index="5"', inserted + '<spectrum index="5"')


SPELLINGS = {
    "plain": lambda text: text,
    "attribute order": lambda text: re.sub(
        r'(accession="[^"]*") (name="[^"]*") (value="[^"]*")', r"\3 \2 \1", text
    ),
    "single quotes": lambda text: text.replace('"', "'"),
    "spaces around =": lambda text: text.replace(' value="', '\n value = "'),
    "spaces in end tags": lambda text: text.replace("</spectrum>", "</spectrum >"),
    "spectrum in a comment": lambda text: before_sixth(text, f"<!-- {spectrum(77)} -->"),
    "spectrum in CDATA": lambda text: before_sixth(text, f"<![CDATA[{spectrum(77)}]]>"),
    "spectrum in an instruction": lambda text: before_sixth(text, f"<?note {spectrum(77)}?>"),
    "comments inside": lambda text: text.replace("<scan>", f"<scan><!-- {cv('MS:1000016', 9)} -->"),
    "end tag in a comment": lambda text: text.replace("<scan>", "<scan><!-- </spectrum> -->"),
    "CDATA": lambda text: re.sub("<binary>(.*?)<", r"<binary><![CDATA[\1]]><", text),
    "wrapped base64": lambda text: re.sub("<binary>(.{4})", "<binary>\n  \\1&#13;\n", text),
    "character references": lambda text: text.replace("scan=15", "scan&#61;15").replace("&quot;", "&#34;"),
    "prefixes": lambda text: re.sub(r"<(/?)(?=\w)", r"<\1mz:", text).replace("xmlns=", "xmlns:mz="),
    "groups on arrays": lambda text: text.replace(cv(F32), '<referenceableParamGroupRef ref="floats"/>'),
    "doctype": lambda text: text.replace("<indexedmzML", "<!DOCTYPE indexedmzML><indexedmzML"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "one line": lambda text: text.replace("\n", ""),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "Latin-1": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "undeclared Windows-1252": lambda text: text.replace("<scan>", "<scan>\u00e9").encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("chunk", [1 << 20, 97])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_does_not_matter(spelling, chunk, monkeypatch):
    monkeypatch.setattr("qcml.spectra._mzml_scan.CHUNK", chunk)
    with opened(SPELLINGS[spelling](document())) as file:
        assert (file.metadata.instrument_model, file.metadata.serial_number) == ("Q Exactive", "Nº 7")
        assert file.metadata.start_time.isoformat() == "2024-03-01T10:00:00+00:00"
        passes = [list(file), list(file._reader.parsed_items()), [file.by_scan(10 + n) for n in range(COUNT)]]
    for found in passes:
        assert len(found) == COUNT
        for n, each in enumerate(found):
            check_is_spectrum(each, n)


def test_a_file_cut_anywhere_raises():
    text = document()
    for end in [*range(120, len(text), 61), len(text) - 1]:
        with pytest.raises(Malformed) as raised:
            list(opened(text[:end]))
        assert raised.value.line


def test_spectra_before_the_damage_are_given_and_its_line_is_named():
    text = before_sixth(document(), "<broken <")
    seen = []
    with pytest.raises(Malformed) as raised:
        for each in opened(text):
            seen.append(each.index)
    assert seen == [0, 1, 2, 3, 4]
    assert raised.value.line == text[: text.index("<broken")].count("\n") + 1


def test_entities_are_refused():
    text = document().replace("<indexedmzML", '<!DOCTYPE x [<!ENTITY a "b">]><indexedmzML')
    with pytest.raises(Malformed, match="never expanded"):
        opened(text)


PAIR = struct.pack("<2d", 1, 2)


@pytest.mark.parametrize(
    ("mz", "cause"),
    [
        (array("MS:1000514", PAIR, F64).replace("<binary>A", "<binary>*"), "base64 text is damaged"),
        (array("MS:1000514", PAIR, F64, ZLIB), "zlib data is damaged"),
        (array("MS:1000514", zlib.compress(PAIR)[:-5], F64, ZLIB), "zlib data is cut off"),
        (array("MS:1000514", zlib.compress(bytes(1 << 20)), F64, ZLIB), "more than the 2 values"),
        (array("MS:1000514", zlib.compress(PAIR[:8]), F64, ZLIB), "holds 1 values, but 2"),
        (array("MS:1000514", PAIR[:9], F64), "no whole number of 8-byte values"),
        (array("MS:1000514", PAIR), "which type of number"),
        (array("MS:1000514", PAIR, F64, "MS:1003780"), "zstd data is damaged"),
        (array("MS:1000514", PAIR, F64, "MS:1003089"), "MS:1003089"),
        (array("MS:1000514", PAIR[:5], "MS:1002312"), "numpress data is cut off"),
        (array("MS:1000514", PAIR, F64).replace("Array>", 'Array arrayLength="9999999999">', 1), "at most"),
        (array("MS:1000617", PAIR, F64), "no m/z array"),
    ],
    ids=lambda value: "" if "<" in value else value,
)
def test_a_damaged_array_is_named_when_it_is_used(mz, cause):
    (only,) = opened(document(spectrum(0, mz=mz)))
    with pytest.raises(Malformed, match=f'spectrum "scan=10".*{cause}'):
        _ = only.mz


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('value="3.0"', 'value="3,0"', "'3,0' in its .*time"),
        (MINUTES, ' unitName="fortnight"', '"fortnight"'),
        ('ref="common"', 'ref="other"', 'group "other"'),
    ],
)
def test_values_that_make_no_sense(old, new, cause):
    with pytest.raises(Malformed, match=f'spectrum "scan=1.": .*{cause}'):
        list(opened(document().replace(old, new)))


# 10, 20, 31 and 40 at a scale of 10 leave the residuals 10 and -20: half-bytes 7 A and E C E, and a filler.
LINEAR = struct.pack(">d", 10) + struct.pack("<2I", 100, 200) + bytes.fromhex("7AECE0")
INTEGERS = bytes.fromhex("8716015001")  # 8 | 7 1 | 6 0 1 | 5 0 0 1
LOGGED = struct.pack(">d", 1000) + struct.pack("<4H", 0, 1000, 2000, 500)


@pytest.mark.parametrize(
    ("data", "alone", "combined", "expected"),
    [
        (LINEAR, "MS:1002312", "MS:1002746", [10, 20, 31, 40]),
        (INTEGERS, "MS:1002313", "MS:1002747", [0, 1, 16, 256]),
        (LOGGED, "MS:1002314", "MS:1002748", [math.expm1(x) for x in (0, 1, 2, 0.5)]),
    ],
)
def test_numpress_in_each_spelling(data, alone, combined, expected):
    packed = zlib.compress(data)
    for stored, *terms in [
        (data, alone),
        (packed, alone, ZLIB),
        (packed, ZLIB, alone),
        (packed, combined, F32),
    ]:
        (only,) = opened(document(spectrum(0, mz=array("MS:1000514", stored, *terms), length=4)))
        assert only.mz == pytest.approx(expected)


@pytest.mark.parametrize(
    ("term", "dtype"), [("MS:1000519", "<i4"), ("MS:1000522", "<i8"), ("MS:1000520", "<f2")]
)
def test_other_number_types(term, dtype):
    (only,) = opened(document(spectrum(0, mz=array("MS:1000514", np.array([3, 900], dtype).tobytes(), term))))
    assert only.mz.dtype == np.float64 and list(only.mz) == [3, 900]


def test_a_chromatogram_of_pressure():
    arrays = array("MS:1000595", PAIR, F64, more=MINUTES) + array(
        "MS:1000821", PAIR, F64, more=' unitName="pascal"'
    )
    kind = cv("MS:1003019", name="pressure chromatogram")
    text = document(
        chromatograms=f'<chromatogram id="pump" defaultArrayLength="2">{kind}{arrays}</chromatogram>'
    )
    (pump,) = opened(text).chromatograms()
    assert (pump.id, pump.kind_accession, pump.unit) == ("pump", "MS:1003019", "pascal")
    assert (list(pump.time), list(pump.values)) == ([60, 120], [1, 2])


def test_the_last_step_of_an_ms3_is_its_precursor():
    earlier = (
        f'<precursor spectrumRef="scan=3"><selectedIon>{cv("MS:1000744", 900)}</selectedIon></precursor>'
    )
    (only,) = opened(document(spectrum(0, extra=earlier)))
    assert (only.precursor.mz, only.precursor.parent_id) == (500.25, "scan=9")


def test_the_layout_of_mzml_1_0():
    body = f"""<spectrum index="0" id="S19" nativeID="19" defaultArrayLength="0">{cv("MS:1000511", 2)}
    <spectrumDescription>{cv("MS:1000128")}<precursorList><precursor><selectedIonList><selectedIon>
    {cv("MS:1000040", 445.34)}</selectedIon></selectedIonList></precursor></precursorList>
    <scan>{cv("MS:1000016", 2, ' unitAccession="MS:1000038"')}</scan></spectrumDescription></spectrum>"""
    found = opened(document(body)).by_scan(19)
    assert (found.native_id, found.time, found.centroided, found.precursor.mz) == ("S19", 120, False, 445.34)


def test_scan_and_index_never_stand_in_for_each_other():
    with opened(document()) as file:
        assert file.by_scan(3) is None and file.by_index(12) is None and file.by_id("index=3") is None
        assert file.by_index(3).scan == 13


def test_ids_with_several_numbers():
    ids = ["function=1 process=0 scan=5", "scan=5 function=2 process=0", "function=1 process=0 scan=6"]
    with opened(document("".join(spectrum(n, each) for n, each in enumerate(ids)))) as file:
        assert [each.scan for each in file] == [None] * 3
        assert file.by_native_values([2, 0, 5]).index == 1
        assert file.by_native_values([5, 2, 0]) is None
        assert file.by_scan(6).index == 2
        with pytest.raises(ReadError, match="scan number 5 is not unique"):
            file.by_scan(5)


def test_an_iteration_never_ends_silently_because_the_file_was_closed():
    with opened(document()) as file:
        pending = iter(file)
    with pytest.raises(UsageError, match="closed before"):
        list(pending)


def test_progress_adds_up_to_the_stored_size():
    data, steps = gzip.compress(document().encode()), []
    list(spectra.open(io.BytesIO(data), steps.append))
    assert sum(steps) == len(data)


def test_spectra_are_no_qc_document():
    with pytest.raises(ReadError, match="mzML, which holds no QC metrics"):
        qcml.read(io.StringIO(document()))


def test_an_msn_spectrum_without_a_level_and_a_window_given_by_its_limits():
    text = document().replace(cv("MS:1000511", 2), cv("MS:1000580"))
    text = text.replace(cv("MS:1000828", 0.5), cv("MS:1000794", 499)).replace(
        cv("MS:1000829", 1.5), cv("MS:1000793", 502)
    )
    with opened(text) as file:
        found = [
            (each.ms_level, each.precursor.isolation_lower, each.precursor.isolation_upper) for each in file
        ]
        assert found == [(2, 1, 2)] * COUNT and "is MS2" in str(file.notes[0])
