"""The reader of mzXML 2 and 3."""

import re
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from qcml._core.errors import Malformed
from qcml._core.limits import DEEPEST, LARGEST_INTEGER, TooLarge, refusal
from qcml._io.text import Text
from qcml._io.xml import Element, Elements, line_of, local_name
from qcml.spectra._binary import Encoding, decode
from qcml.spectra._model import Array, Precursor, RunMetadata, Software, Spectrum
from qcml.spectra._reader import FormatReader, Item

_NUMBER = r"((?:\d*+\.)?\d++(?:[eE][-+]?\d++)?|\d++\.)"
_DURATION = re.compile(rf"(-?)P(?:{_NUMBER}D)?T?(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?")
_BOOLEANS = {"1": True, "true": True, "0": False, "false": False}
_NO_MODELS = ("instrument model", "unknown")
_PAIRS = "m/z-int"


class _Part(NamedTuple):
    """A <peaks> or <precursorMz> element."""

    attributes: dict[str, str]
    text: str


class MzxmlReader(FormatReader):
    def __init__(self, text: Text) -> None:
        super().__init__(text)
        first = next(iter(Elements(text, ("scan", "msRun"))), None)
        if first is None:
            raise Malformed(self.name, "the file has no <msRun> element", 1)
        root = first.getroottree().getroot()
        version = re.search(r"mzXML_([\d.]+)", root.tag)
        self.version = version[1] if version else None
        self.metadata = _metadata(root)
        stated = {_BOOLEANS.get(each.get("centroided", "")) for each in root.iter("{*}dataProcessing")}
        self._centroided = max((each for each in stated if each is not None), default=None)

    def items(self) -> Generator[Item, None, None]:
        position = 0
        given: list[Element] = []
        for element in Elements(self.text, ("scan", "offset")):
            if local_name(element) == "scan":
                # Fragment scans may lie inside their survey scan, which then ends after them.
                lineage = [element, *element.iterancestors("{*}scan")]
                if len(lineage) > DEEPEST:
                    cause = f"the scans are nested too deeply: the limit is {DEEPEST} levels"
                    raise refusal(self.name, cause, line_of(element))
                for scan in reversed(lineage):
                    if scan not in given:
                        yield MzxmlSpectrum(self.name, scan, position, self._centroided)
                        position += 1
                given = lineage[1:]
            element.clear(keep_tail=True)  # type: ignore[call-arg]
            parent, previous = element.getparent(), element.getprevious()
            if parent is not None and previous is not None and previous.tag == element.tag:
                parent.remove(previous)


def _metadata(root: Element) -> RunMetadata:
    models = [each.get("value") for each in root.iter("{*}msModel")]
    models += [each.get("model") for each in root.iter("{*}instrument")]
    software = (
        Software(each.get("name", ""), each.get("version") or None) for each in root.iter("{*}software")
    )
    return RunMetadata(
        instrument_model=next((name for name in models if name and name.lower() not in _NO_MODELS), None),
        native_id_format="MS:1000776",
        source_files=tuple(
            re.split(r"[/\\]", each.get("fileName", ""))[-1] for each in root.iter("{*}parentFile")
        ),
        software=tuple(dict.fromkeys(software)),
    )


def _attributes(element: Element) -> dict[str, str]:
    return {str(name): str(value).strip() for name, value in element.items()}


def _parts(scan: Element, name: str) -> list[_Part]:
    return [_Part(_attributes(each), each.text or "") for each in scan.iterchildren(f"{{*}}{name}")]


class MzxmlSpectrum(Spectrum):
    __slots__ = ("_arrays", "_attributes", "_centroided", "_file", "_line", "_peaks", "_precursors")

    def __init__(self, file: str, scan: Element, position: int, centroided: bool | None) -> None:
        self._file = file
        self._line = line_of(scan)
        named = {each.get("name", ""): each.get("value", "") for each in scan.iterchildren("{*}nameValue")}
        self._attributes = named | _attributes(scan)
        self._centroided = _BOOLEANS.get(self._attributes.get("centroided", ""), centroided)
        self._peaks = _parts(scan, "peaks")
        self._precursors = _parts(scan, "precursorMz")
        self._arrays: tuple[Array, Array] | None = None
        self.index = position
        self.native_id = f"scan={self.param('num')}" if self.param("num") else f"index={position}"
        self.ms_level = max(self._integer(self.param("msLevel")) or 0, 0)
        self.time = self._seconds(self.param("retentionTime"))

    @property
    def scan(self) -> int | None:
        return self._integer(self.param("num"))

    @property
    def polarity(self) -> int | None:
        return {"+": 1, "-": -1}.get(self.param("polarity") or "")

    @property
    def centroided(self) -> bool | None:
        return self._centroided

    @property
    def scan_window(self) -> tuple[float, float] | None:
        low, high = self._number(self.param("startMz")), self._number(self.param("endMz"))
        return None if low is None or high is None else (low, high)

    @property
    def precursor(self) -> Precursor | None:
        if not self._precursors:
            return None
        last = max(
            self._precursors, key=lambda each: self._integer(each.attributes.get("precursorScanNum")) or 0
        )
        get, mz = last.attributes.get, self._number(last.text.strip())
        width = self._number(get("windowWideness"))
        possible = (self._integer(each) for each in get("possibleCharges", "").replace(",", " ").split())
        return Precursor(
            mz,
            self._integer(get("precursorCharge")) or None,
            self._number(get("precursorIntensity")),
            mz if width else None,
            width / 2 if width else None,
            width / 2 if width else None,
            f"scan={get('precursorScanNum')}" if get("precursorScanNum") else None,
            tuple(filter(None, possible)),
        )

    @property
    def peak_count(self) -> int:
        count = self._integer(self.param("peaksCount"))
        return len(self.mz) if count is None else count

    @property
    def mz(self) -> Array:
        return self._decoded()[0]

    @property
    def intensity(self) -> Array:
        return self._decoded()[1]

    def param(self, accession: str) -> str | None:
        return self._attributes.get(accession)

    def _decoded(self) -> tuple[Array, Array]:
        if self._arrays is None:
            try:
                self._arrays = _peak_arrays(self._peaks, self._integer(self.param("peaksCount")))
            except TooLarge as error:
                cause = f'spectrum "{self.native_id}": the peak list cannot be read: {error}'
                raise refusal(self._file, cause, self._line) from None
            except ValueError as error:
                raise self._fault(f"the peak list cannot be read: {error}") from None
        return self._arrays

    def _seconds(self, text: str | None) -> float | None:
        found = _DURATION.fullmatch(text or "")
        if found is None:
            return self._number(text)
        parts = zip(found.groups()[1:], (86400, 3600, 60, 1), strict=True)
        seconds = [float(part) * unit for part, unit in parts if part]
        return (-sum(seconds) if found[1] else sum(seconds)) if seconds else None

    def _number(self, text: str | None) -> float | None:
        try:
            return float(text) if text else None
        except ValueError:
            raise self._fault(f'"{text}" is not a valid number') from None

    def _integer(self, text: str | None) -> int | None:
        number = self._number(text)
        if number is not None and not number.is_integer():
            raise self._fault(f'"{text}" is not a whole number')
        if number is not None and abs(number) > LARGEST_INTEGER:
            raise self._fault(f"the number {number:g} is out of range")
        return None if number is None else int(number)

    def _fault(self, cause: str) -> Malformed:
        return Malformed(self._file, f'spectrum "{self.native_id}": {cause}', self._line)


def _peak_arrays(peaks: list[_Part], count: int | None) -> tuple[Array, Array]:
    # Some converters write one pair of zeros into a scan that they declare empty.
    if count == 0 and all(len(each.text.strip()) <= 32 for each in peaks):
        return np.empty(0), np.empty(0)
    by_content = {each.attributes.get("contentType", _PAIRS): each for each in peaks}
    if _PAIRS in by_content:
        values = _values(by_content[_PAIRS], None if count is None else 2 * count)
        if len(values) % 2:
            raise ValueError("it holds an m/z without an intensity")
        return values[0::2].copy(), values[1::2].copy()
    if "m/z" in by_content and "intensity" in by_content:
        mz = _values(by_content["m/z"], count)
        return mz, _values(by_content["intensity"], len(mz))
    raise ValueError(f"it holds {' and '.join(by_content) or 'nothing'}, not m/z and intensity")


def _values(peaks: _Part, length: int | None) -> Array:
    get = peaks.attributes.get
    precision, compression = get("precision", "32"), get("compressionType") or "none"
    if precision not in ("32", "64") or compression not in ("none", "zlib"):
        raise ValueError(f'precision "{precision}" with compression "{compression}" is not part of mzXML')
    dtype = np.dtype(f"{'<' if get('byteOrder') == 'little' else '>'}f{int(precision) // 8}")
    return decode(peaks.text.encode(), Encoding(dtype, compression == "zlib"), length)
