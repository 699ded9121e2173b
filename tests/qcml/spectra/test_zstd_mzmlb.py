"""Arrays in zstd, and mzMLb as psims writes it."""

import base64
import io
import struct
import sys

import numpy as np
import pytest

import qcml
from qcml import spectra
from support import peer, shared

VALUES = np.array([3.5, 1.25, 3.5, 1.25, 9.0])


def shuffled(values):
    return values.view("u1").reshape(len(values), -1).T.tobytes()


def decoded(term, content, length=5, cut=None):
    text = base64.b64encode(peer("backports.zstd").compress(content)[:cut]).decode()
    terms = "".join(f'<cvParam accession="{each}"/>' for each in ("MS:1000514", "MS:1000523", term))
    xml = (
        f'<mzML version="1.1.0"><run><spectrum id="scan=1" defaultArrayLength="{length}">'
        f'<cvParam accession="MS:1000511" value="1"/><binaryDataArray>{terms}<binary>{text}</binary>'
        "</binaryDataArray></spectrum></run></mzML>"
    )
    return next(iter(spectra.open(io.BytesIO(xml.encode())))).mz.tolist()


def dictionary(*indices):
    return struct.pack("<QQ", 40, 3) + shuffled(np.unique(VALUES)) + bytes(indices)


@pytest.mark.parametrize(
    ("term", "content"),
    [
        ("MS:1003780", VALUES.tobytes()),
        ("MS:1003781", shuffled(VALUES)),
        ("MS:1003782", dictionary(1, 0, 1, 0, 2)),
    ],
    ids=["plain", "shuffled", "dictionary"],
)
def test_each_arrangement_gives_the_values(term, content):
    assert decoded(term, content) == VALUES.tolist()
    with pytest.raises(qcml.ReadError, match="cut off"):
        decoded(term, content, cut=-3)


def test_an_array_is_not_unpacked_beyond_its_length_or_dictionary():
    with pytest.raises(qcml.ReadError, match="more than the 5 values"):
        decoded("MS:1003780", bytes(10_000_000))
    with pytest.raises(qcml.ReadError, match="dictionary lacks"):
        decoded("MS:1003782", dictionary(1, 0, 1, 0, 3))


def test_the_zstd_case():
    assert [each.intensity.sum() for each in spectra.open(shared("cases/spectra/zstd.mzML"))] == [100_000] * 5


@pytest.fixture
def mzmlb(tmp_path):
    peer("h5py")
    path = tmp_path / "run.mzMLb"
    with peer("psims.mzmlb.writer").MzMLbWriter(str(path), h5_compression="gzip") as writer:
        writer.controlled_vocabularies()
        with writer.run(id="run"), writer.spectrum_list(count=3):
            for n in range(3):
                params = [{"ms level": 1}]
                writer.write_spectrum(
                    VALUES[n:] + 100, VALUES[n:], id=f"scan={n + 1}", params=params, scan_start_time=n
                )
    return path


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    """psims would download its vocabularies."""

    def refuse(*_, **__):
        raise OSError

    monkeypatch.setattr(peer("psims.controlled_vocabulary.controlled_vocabulary"), "urlopen", refuse)


@pytest.mark.filterwarnings("ignore")
def test_mzmlb_gives_what_was_written_or_says_why_not(mzmlb, monkeypatch):
    file = spectra.open(mzmlb)
    assert file.format == "mzMLb"
    assert [(each.time, each.mz.tolist()) for each in file] == [
        (60 * n, (VALUES[n:] + 100).tolist()) for n in range(3)
    ]
    assert file.by_scan(3).intensity.tolist() == VALUES[2:].tolist()
    mzmlb.write_bytes(mzmlb.read_bytes()[:-500])
    with pytest.raises(qcml.ReadError, match="damaged"):
        spectra.open(mzmlb)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(qcml.ReadError, match=r"qcml-toolkit\[mzmlb\]"):
        spectra.open(mzmlb)
