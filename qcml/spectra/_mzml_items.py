"""mzML's spectra and chromatograms: a layout and its texts, converted as they are asked for."""

from collections.abc import Callable
from functools import cache
from html import unescape

import numpy as np

from qcml._core.errors import Malformed
from qcml._core.limits import LARGEST_INTEGER, TooLarge, refusal
from qcml.spectra._binary import decode
from qcml.spectra._model import INTENSITY_ARRAY, MZ_ARRAY, Array, Chromatogram, Precursor, Spectrum
from qcml.spectra._mzml_layout import ABSENT, TIME_ARRAY, ArrayLayout, Layout, PrecursorLayout, seconds_in
from qcml.spectra._native_id import partial_scan_number, scan_number

Texts = tuple[bytes, ...]
"""In UTF-8, with XML's five named entities left as they are."""


class MzmlSpectrum(Spectrum):
    __slots__ = ("_file", "_intensity", "_layout", "_mz", "_texts")

    def __init__(self, file: str, layout: Layout, texts: Texts, position: int) -> None:
        self._file = file
        self._layout = layout
        self._texts = texts
        self._mz: Array | None = None
        self._intensity: Array | None = None
        self.native_id = _text(texts[layout.id])
        index, level, time = texts[layout.index], texts[layout.level], texts[layout.time]
        try:
            self.index = (int(index) if len(index) < 19 else _integer(index)) if index else position
            self.ms_level = max(_integer(level), 0) if level else layout.implied_level
            seconds = float(time) * layout.time_scale if time else None
        except ValueError as error:
            raise self._not_a_number(error, "index, ms level or time") from None
        self.time = (
            seconds if seconds is not None and seconds - seconds == 0 else None
        )  # Not NaN or infinite.

    @property
    def scan(self) -> int | None:
        old = self._texts[self._layout.old_scan]
        return scan_number(f"scan={_text(old)}" if old.isdigit() else _text(old) or self.native_id)

    @property
    def title(self) -> str | None:
        return self.param("MS:1000796")

    @property
    def polarity(self) -> int | None:
        return self._layout.polarity

    @property
    def centroided(self) -> bool | None:
        return self._layout.centroided

    @property
    def injection_time(self) -> float | None:
        text = self._texts[self._layout.injection_time]
        try:
            return float(text) * self._layout.injection_scale if text else None
        except ValueError as error:
            raise self._not_a_number(error, "injection time") from None

    @property
    def scan_window(self) -> tuple[float, float] | None:
        low, high = (
            self._texts[self._layout.params.get(key, ABSENT)] for key in ("MS:1000501", "MS:1000500")
        )
        try:
            return (float(low), float(high)) if low and high else None
        except ValueError as error:
            raise self._not_a_number(error, "scan window") from None

    @property
    def precursor(self) -> Precursor | None:
        listed, texts = self._layout.precursors, self._texts
        if not listed:
            return None
        try:
            chosen = listed[0] if len(listed) == 1 else max(listed, key=self._lateness)
            mz, charge, intensity, target, lower, upper, parent, _, possible, limits = chosen
            found = Precursor(
                float(text) if (text := texts[mz]) else None,
                (_integer(text) or None) if (text := texts[charge]) else None,
                float(text) if (text := texts[intensity]) else None,
                float(text) if (text := texts[target]) else None,
                float(text) if (text := texts[lower]) else None,
                float(text) if (text := texts[upper]) else None,
                _text(text) if (text := texts[parent]) else None,
                tuple(_integer(texts[each]) for each in possible if texts[each]) if possible else (),
            )
            if limits and found.isolation_lower is None and all(texts[each] for each in limits):
                low, high = (float(texts[each]) for each in limits)
                found.isolation_target = found.isolation_target or (low + high) / 2
                found.isolation_lower, found.isolation_upper = (
                    found.isolation_target - low,
                    high - found.isolation_target,
                )
            return found
        except ValueError as error:
            raise self._not_a_number(error, "precursor") from None

    def _lateness(self, precursor: PrecursorLayout) -> tuple[int, int]:
        """Writers list the steps of an MS3 in either order."""
        level, parent = self._texts[precursor.level], _text(self._texts[precursor.parent])
        return _integer(level) if level.isdigit() else 0, partial_scan_number(parent) or 0

    @property
    def peak_count(self) -> int:
        array = self._layout.by_kind.get(MZ_ARRAY)
        text = self._texts[array.length if array else self._layout.length]
        try:
            return (int(text) if len(text) < 19 else _integer(text)) if text else len(self.mz)
        except ValueError as error:
            raise self._not_a_number(error, "array length") from None

    @property
    def mz(self) -> Array:
        if self._mz is None:
            self._mz = self._required(MZ_ARRAY, "m/z")
        return self._mz

    @property
    def intensity(self) -> Array:
        if self._intensity is None:
            values = self._required(INTENSITY_ARRAY, "intensity")
            if len(values) != (self.peak_count if self._mz is None else len(self._mz)) and self.ms_level:
                raise self._fault(f"it has {self.peak_count:,} m/z values but {len(values):,} intensities")
            self._intensity = values
        return self._intensity

    def array(self, accession: str) -> Array | None:
        found = self._layout.by_kind.get(accession)
        if found and accession in (MZ_ARRAY, INTENSITY_ARRAY):
            return super().array(accession)
        named = (each for each in self._layout.arrays if _text(self._texts[each.label]) == accession)
        found = found or next(named, None)
        return _decoded(found, self._texts, self._fault) if found else None

    def param(self, accession: str) -> str | None:
        return _param(self._layout, self._texts, accession)

    def _required(self, accession: str, name: str) -> Array:
        if array := self._layout.by_kind.get(accession):
            return _decoded(array, self._texts, self._fault)
        if self.ms_level and self._texts[self._layout.length].strip(b"0 "):
            raise self._fault(
                f"it declares {_text(self._texts[self._layout.length])} peaks but has no {name} array"
            )
        return np.empty(0)

    def _fault(self, cause: str) -> Malformed:
        return Malformed(self._file, f'spectrum "{self.native_id}": {cause}')

    def _not_a_number(self, error: ValueError, field: str) -> Malformed:
        found = str(error).partition(": b")[2][:60] or "a value"
        return self._fault(f"{found} in its {field} is not a valid number")


def chromatogram(file: str, layout: Layout, texts: Texts, assume: Callable[[str], None]) -> Chromatogram:
    name = _text(texts[layout.id])
    times = layout.by_kind.get(TIME_ARRAY)
    scale = seconds_in(times.kind, assume) if times else 1.0
    others = [array for array in layout.arrays if array is not times]
    readings = layout.by_kind.get(INTENSITY_ARRAY) or next(iter(others), None)
    kind = next((term for term in layout.terms if "chromatogram" in term.name.lower()), None)

    def fault(cause: str) -> Malformed:
        return Malformed(file, f'chromatogram "{name}": {cause}')

    @cache
    def time() -> Array:
        return _decoded(times, texts, fault) * scale if times else np.empty(0)

    @cache
    def values() -> Array:
        found = _decoded(readings, texts, fault) if readings else np.empty(0)
        if len(found) != len(time()):
            raise fault(f"it has {len(time()):,} times but {len(found):,} values")
        return found

    return Chromatogram(
        name,
        kind.key if kind else None,
        kind.name if kind else None,
        readings.kind.unit_accession if readings else None,
        readings.kind.unit_name if readings else None,
        time,
        values,
        lambda accession: _param(layout, texts, accession),
    )


def _decoded(array: ArrayLayout, texts: Texts, fault: Callable[[str], Malformed]) -> Array:
    length, encoding = texts[array.length], array.encoding
    try:
        if not isinstance(encoding, str):
            return decode(texts[array.text], encoding, int(length) if length else None)
        if length == b"0":
            return np.empty(0)
        cause = encoding
    except TooLarge as error:
        placed = fault(f"the {array.kind.name or 'array'} cannot be read: {error}")
        raise refusal(placed.source, placed.cause) from None
    except ValueError as error:
        cause = (
            str(error) if not length or length.strip(b" +-").isdigit() else f'its length is "{_text(length)}"'
        )
    raise fault(f"the {array.kind.name or 'array'} cannot be read: {cause}")


def _param(layout: Layout, texts: Texts, key: str) -> str | None:
    slot = layout.params.get(key)
    return None if slot is None else _text(texts[slot])


def _text(stored: bytes) -> str:
    text = stored.decode()
    return unescape(text) if "&" in text else text


def _integer(text: bytes) -> int:
    try:
        number = int(text)
    except ValueError:
        if not float(text).is_integer():  # Some writers give "2.0".
            raise
        number = int(float(text))
    if -LARGEST_INTEGER <= number <= LARGEST_INTEGER:
        return number
    raise ValueError(f"out of range: {text!r}")
