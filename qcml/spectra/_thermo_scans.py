"""The parts of a Thermo .raw file that opentfraw misreads or is slow to give: the index, events and peak flags."""

import struct
import weakref
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcml.spectra._thermo_events import ScanEvent, ScanEvents, UnknownScan, setting
from qcml.spectra._thermo_layout import WIDE_ADDRESSES_SINCE, ThermoLayout
from qcml.spectra._vendor import TO_MZML, Refused

_PACKET = struct.Struct("<IIIII")
_PACKET_SIZE = 40
_PACKET_TYPES = range(18, 22)
"""Centroids and profiles of linear ion traps and of Orbitraps. Older ion traps pack their peaks in other ways."""
_IS_SHOWN = bytes(not byte & 0x10 for byte in range(256))
"""By the third byte of a centroid's flags. Thermo's own reader, and so every converter, leaves out those with bit 20."""
_BLOCK, _LONGEST_EVENT = 1 << 20, 1 << 17


class Entry(NamedTuple):
    """A row of the scan index."""

    packet_type: int
    minutes: float
    total_ion_current: float
    base_peak: float
    low_mz: float
    high_mz: float
    offset: int


class _Part:
    def __init__(self, path: Path, buffer_size: int) -> None:
        self._stream = path.open("rb", buffering=buffer_size)
        self._size = self._stream.seek(0, 2)
        weakref.finalize(self, self._stream.close)

    def read(self, at: int, count: int) -> bytes:
        if not 0 <= count <= self._size - at:
            raise ValueError(f"{count:,} bytes at byte {at:,} are not within the file")
        self._stream.seek(at)
        return self._stream.read(count)


class ThermoScans:
    """Scans go by their position. Call `check` first."""

    def __init__(self, path: Path, name: str) -> None:
        # Each part of the file is read from start to end, so each gets a buffer of its own.
        self._index, self._list, self._packets = (_Part(path, size) for size in (1 << 16, 1 << 16, 1 << 9))
        with path.open("rb") as stream:
            self.layout = ThermoLayout(stream, name)
        self._device = self.layout.spectrometers[0]
        self._is_wide = self.layout.version >= WIDE_ADDRESSES_SINCE
        ending = "Q8x" if self.layout.version >= 66 else "Q" * self._is_wide
        self._row = struct.Struct(f"<I12xH6xddd8xdd{ending}")
        self._starts = array("q")

    def check(self, numbers: range) -> None:
        """Find each scan's event, and raise `Refused` unless all are of a kind that is read."""
        address = self._device.address + (7448 if self._is_wide else 7368)
        first = int.from_bytes(self._list.read(address, 8 if self._is_wide else 4), "little") + 4
        try:
            self._events = ScanEvents(self.layout.version)
            self._starts.extend(self._event_starts(first, len(numbers)))
            if self._starts[-1] != self._device.scan_parameters:
                raise ValueError(
                    f"they end at byte {self._starts[-1]:,}, not {self._device.scan_parameters:,}"
                )
        except UnknownScan as kind:
            raise Refused(f"scan {numbers[len(self._starts)]} {kind}; {TO_MZML}") from None
        except (ValueError, struct.error) as error:
            raise Refused(
                f"the scan events cannot be read ({error}), so the levels and precursors cannot be trusted; "
                f"the file is damaged or has a layout that is not supported; {TO_MZML}"
            ) from None

    def _event_starts(self, at: int, count: int) -> Iterator[int]:
        """And the end of the last."""
        block, base = b"", at
        for _ in range(count):
            if not block or at - base > _BLOCK - _LONGEST_EVENT:
                block, base = self._list.read(at, min(_BLOCK, self._device.scan_parameters - at)), at
            end = self._events.end(block, at - base)
            setting(block, at - base)
            yield at
            at = base + end
        yield at

    def entry(self, position: int) -> Entry:
        row = self._row.unpack(
            self._index.read(self._device.scan_index + position * self._row.size, self._row.size)
        )
        return Entry(*row[1:]) if self._is_wide else Entry(*row[1:], row[0])  # type: ignore[call-arg]

    def event(self, position: int) -> ScanEvent:
        start = self._starts[position]
        return self._events.read(self._list.read(start, self._starts[position + 1] - start))

    def shown_peaks(self, entry: Entry, count: int) -> NDArray[np.bool_] | None:
        """Which of a scan's centroids are not hidden; None for all. Raises `UnknownScan` where opentfraw would misread them."""
        start = self._device.data + entry.offset
        segments, profile, centroids, _, flags = _PACKET.unpack(self._packets.read(start, _PACKET.size))
        if entry.packet_type not in _PACKET_TYPES:
            raise UnknownScan(f"has peaks of the packet type {entry.packet_type}, which is not read")
        if segments > 1:
            raise UnknownScan("has its peaks in several m/z segments, which are not read")
        if not count or flags != count:
            return None
        stored = self._packets.read(start + _PACKET_SIZE + 4 * (profile + centroids), 4 * count)
        shown = stored[2::4].translate(_IS_SHOWN)
        return np.frombuffer(shown, np.bool_) if 0 in shown else None
