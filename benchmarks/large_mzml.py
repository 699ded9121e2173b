"""A large indexed mzML file with zlib arrays, grown by repeating the real run BSA1."""

import base64
import gzip
import hashlib
import math
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

SOURCE = "corpus/spectra/BSA1.mzML.gz"
_ARRAY = re.compile(r'<binaryDataArray encodedLength="\d+">(.*?)<binary>(.*?)</binary>', re.DOTALL)
_START = re.compile(r'<spectrum id="[^"]*" index="\d+"')
_TIME = re.compile(r'(name="scan start time" value=")([^"]*)')


@dataclass(frozen=True)
class Content:
    """What a reader must find, worked out without one."""

    spectra: int
    peaks: int
    mz_sum: float
    intensity_sum: float


def write_mzml(path: Path, megabytes: float, source: Path, time_scale: float = 1.0) -> Content:
    """Repeat the run, in order of time, until the file has at least this size.

    Each repeat starts a second after the last one ends, and the ids are `spectrum=1`, `spectrum=2` and so on.
    All times are multiplied by `time_scale`.
    """
    text = gzip.decompress(source.read_bytes()).decode("latin-1")
    originals = sorted(re.findall(r"<spectrum .*?</spectrum>", text, re.DOTALL), key=_seconds)
    period = _seconds(originals[-1]) - _seconds(originals[0]) + 1
    spectra = [_ARRAY.sub(_compressed, spectrum) for spectrum in originals]
    repeats = math.ceil(megabytes * 1e6 / sum(map(len, spectra)))
    count = repeats * len(spectra)
    digest, offsets = hashlib.sha1(), []
    with path.open("wb") as stream:

        def write(part: str) -> None:
            data = part.encode("latin-1")
            digest.update(data)
            stream.write(data)

        write(re.sub(r'(<spectrumList count=")\d+', rf"\g<1>{count}", text[: text.index("<spectrum ")]))
        for index in range(count):
            repeat, place = divmod(index, len(spectra))
            spectrum = _START.sub(f'<spectrum id="spectrum={index + 1}" index="{index}"', spectra[place], 1)
            offsets.append(stream.tell())
            seconds = (_seconds(spectrum) + repeat * period) * time_scale
            write(_TIME.sub(rf"\g<1>{seconds!r}", spectrum, 1) + "\n\t\t\t")
        write("</spectrumList>\n\t</run>\n</mzML>\n")
        index_offset = stream.tell()
        write('<indexList count="1">\n\t<index name="spectrum">\n')
        for number, offset in enumerate(offsets, 1):
            write(f'\t\t<offset idRef="spectrum={number}">{offset}</offset>\n')
        write(f"\t</index>\n</indexList>\n<indexListOffset>{index_offset}</indexListOffset>\n<fileChecksum>")
        write(f"{digest.hexdigest()}</fileChecksum>\n</indexedmzML>\n")
    mz, intensity = (_all_values(originals, name) for name in ("m/z array", "intensity array"))
    return Content(count, repeats * len(mz), repeats * math.fsum(mz), repeats * math.fsum(intensity))


def _seconds(spectrum: str) -> float:
    return float(next(_TIME.finditer(spectrum))[2])


def _compressed(array: re.Match[str]) -> str:
    data = base64.b64encode(zlib.compress(base64.b64decode(array[2]))).decode()
    terms = array[1].replace('"MS:1000576" name="no compression"', '"MS:1000574" name="zlib compression"')
    return f'<binaryDataArray encodedLength="{len(data)}">{terms}<binary>{data}</binary>'


def _all_values(spectra: list[str], name: str) -> list[float]:
    return [
        value
        for spectrum in spectra
        for terms, data in _ARRAY.findall(spectrum)
        if name in terms
        for value in np.frombuffer(base64.b64decode(data), "<f8" if "64-bit" in terms else "<f4").tolist()
    ]
