import base64
import io
import struct
import zlib

import pytest

from qcml import spectra
from qcml._core.errors import Malformed, ReadError

MGF = """# exported
CHARGE=2+ and 3+
BEGIN IONS
TITLE=Müller.7.7.2
PEPMASS=500.25 1e4
RTINSECONDS=60.5-62
100.5 10
; a remark

200.5\t20\t1+
END IONS

BEGIN IONS
PEPMASS=600.5
CHARGE=1-
SCANS=0
END IONS
"""


def opened(content):
    return spectra.open(io.BytesIO(content.encode() if isinstance(content, str) else content))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_mgf_as_people_save_it(end, encoding):
    with opened(MGF.replace("\n", end).rstrip().encode(encoding)) as file:
        first, second = file
        assert (file.by_scan(0).index, file.by_index(0).scan, file.by_scan(1)) == (1, 7, None)
    assert (first.native_id, first.title, first.time, first.ms_level) == ("index=0", "Müller.7.7.2", 60.5, 2)
    assert first.precursor == spectra.Precursor(500.25, None, 1e4, possible_charges=(2, 3))
    assert (first.peak_count, list(first.mz), list(first.intensity)) == (2, [100.5, 200.5], [10, 20])
    assert (second.precursor.charge, second.polarity, second.time, len(second.mz)) == (-1, -1, None, 0)
    assert second.param("pepmass") == "600.5"


@pytest.mark.parametrize(
    ("header", "scan"),
    [
        ("SCANS=12-14\nTITLE=scan=9", 12),
        ("SCANS=F2:12", 12),
        ("RAWSCANS=sn12", 12),
        ('SCANS=-1\nTITLE=File:"a.raw", NativeID:"controllerType=0 controllerNumber=1 scan=12"', 12),
        ("TITLE=Scan 12 (rt=3.4)", 12),
        ("TITLE=run.1.2.00012.00012.3.dta", 12),
        ("TITLE=index=1999", None),
        ("TITLE=Locus:1.1.1.2345.2", None),
        ("TITLE=Sum of 3 scans in range", None),
    ],
)
def test_mgf_scan_numbers(header, scan):
    (only,) = opened(f"BEGIN IONS\n{header}\nEND IONS\n")
    assert only.scan == scan


def test_an_mgf_scan_number_that_repeats():
    with pytest.raises(ReadError, match="scan number 0 is not unique: 2 spectra"):
        opened(MGF + MGF).by_scan(0)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (MGF.removesuffix("END IONS\n"), 13, "ends inside"),
        (MGF[:-4], 17, "not the END IONS"),
        (MGF + "BEGIN IO", 18, "outside"),
        (MGF + "100 1\n", 18, "outside"),
        (MGF.replace("END IONS\n", "\n", 1), 13, "line 3 has no END IONS"),
        (MGF.replace("200.5\t20", "200,5\t20"), 10, "decimal points"),
        (MGF.replace("100.5 10", "100.5"), 7, "not an m/z and an intensity"),
        (MGF.replace("60.5-62", "60,5"), 3, "decimal points"),
        (MGF.replace("600.5", "heavy"), 13, 'PEPMASS is "heavy"'),
    ],
)
def test_broken_mgf(text, line, cause):
    with pytest.raises(Malformed, match=cause) as raised:
        [(each.mz, each.precursor) for each in opened(text)]
    assert raised.value.line == line


def test_mgf_line_numbers_hold_across_blocks():
    text = ("BEGIN IONS\n" + "100.123456 12345.678\n" * 998 + "END IONS\n") * 60 + "BEGIN IONS\n1 x\nEND IONS"
    *whole, last = opened(text)
    assert {each.peak_count for each in whole} == {998}
    with pytest.raises(Malformed) as raised:
        _ = last.mz
    assert raised.value.line == 60_002


def peaks(data, attributes=""):
    return f"<peaks {attributes}>{base64.b64encode(data).decode()}</peaks>"


MZXML = f"""<mzXML xmlns="http://sashimi.sourceforge.net/schema_revision/mzXML_3.1"><msRun>
<dataProcessing centroided="1"/>
<scan num="5" msLevel="1" peaksCount="2" retentionTime="PT1M30.5S" polarity="-" startMz="50" endMz="900">
{peaks(zlib.compress(struct.pack(">4d", 100, 1, 200, 2)), 'precision="64" compressionType="zlib"')}
<scan num="6" msLevel="2" peaksCount="1" centroided="0">
<precursorMz precursorScanNum="5" precursorCharge="2" windowWideness="3"> 200.5 </precursorMz>
{peaks(struct.pack(">f", 50), 'contentType="m/z"')}{peaks(struct.pack(">f", 7), 'contentType="intensity"')}
<scan num="7" msLevel="3" peaksCount="0">{peaks(bytes(8))}</scan></scan>
<scan num="8" msLevel="2" peaksCount="3">{peaks(bytes(8))}</scan></scan>
<scan num="9" msLevel="1" peaksCount="0"/></msRun></mzXML>"""


def test_nested_mzxml_scans_come_in_the_order_of_their_start():
    with opened(MZXML) as file:
        found = list(file)
        assert (file.version, file.by_scan(7).index, file.by_id("scan=9").index) == ("3.1", 2, 4)
    survey, fragments, empty, short, _ = found
    assert [each.scan for each in found] == [5, 6, 7, 8, 9]
    assert (survey.time, survey.polarity, survey.centroided, survey.scan_window) == (
        90.5,
        -1,
        True,
        (50, 900),
    )
    assert (list(survey.mz), list(survey.intensity), len(empty.mz)) == ([100, 200], [1, 2], 0)
    assert (fragments.time, fragments.centroided, fragments.mz[0], fragments.intensity[0]) == (
        None,
        False,
        50,
        7,
    )
    assert fragments.precursor == spectra.Precursor(200.5, 2, None, 200.5, 1.5, 1.5, "scan=5")
    with pytest.raises(Malformed, match=r':9: spectrum "scan=8".*2 values, but 6'):
        _ = short.mz


def test_mzxml_cut_anywhere_raises():
    for end in range(10, len(MZXML), 7):
        with pytest.raises(Malformed):
            list(opened(MZXML[:end]))
