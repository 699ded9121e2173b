"""What each scan of a Thermo .raw file was told to do: its scan event.

opentfraw guesses the events' sizes, and so misreads some files. Here each list in an event is read by its count,
and the last event must end exactly where the next part of the file begins.
"""

import struct
from functools import lru_cache
from typing import NamedTuple

_COUNT, _REACTION, _RANGE = struct.Struct("<I"), struct.Struct("<d8xdI"), struct.Struct("<dd")
_MOST_ITEMS = 1000
_PREAMBLE_SIZES = {57: 80, 60: 80, 62: 120, 63: 128, 64: 128, 66: 136}
_ANALYZERS = {0: "ITMS", 4: "FTMS"}
_POLARITIES = {0: "-", 1: "+"}
_MODES = {0: "c", 1: "p"}
_SOURCES = {3: "ESI", 5: "NSI"}
_SCAN_TYPES = {0: "Full", 1: "Z", 2: "SIM", 3: "SRM", 4: "CRM"}
_ACTIVATIONS = {0: "cid", 1: "mpd", 2: "ecd", 3: "pqd", 4: "etd", 5: "hcd"}
_SAME_PRECURSOR = 1 << 12
"""Marks a further activation of the step before it, as in EThcD."""


class Setting(NamedTuple):
    """The part of an event that many scans share. `opening` and `closing` stand around any voltage in a filter string."""

    level: int
    polarity: int
    is_profile: bool
    is_orbitrap: bool
    opening: str
    closing: str


class ScanEvent(NamedTuple):
    setting: Setting
    targets: tuple[float, ...]
    """The m/z of each isolation, in order."""
    steps_and_ranges: str
    """The end of the filter string."""

    def filter_string(self, faims_voltage: float | None) -> str:
        voltage = "" if faims_voltage is None else f"cv={faims_voltage:.2f} "
        return f"{self.setting.opening}{voltage}{self.setting.closing}{self.steps_and_ranges}"


class UnknownScan(Exception):
    """A scan of a kind that is not read. The text completes "scan 1 ..."."""


class ScanEvents:
    """Reads the events of one format version. Bytes that are no event raise ValueError or struct.error."""

    def __init__(self, version: int) -> None:
        if version not in _PREAMBLE_SIZES:
            raise ValueError(f"those of format {version} are not known")
        self._preamble = _PREAMBLE_SIZES[version]
        self._reaction = 56 if version >= 66 else 32
        # Reactions, scanned ranges, calibration, source voltages, their ranges, and lately a name.
        self._item_sizes = (self._reaction, 16, 8, 8, 16, *([2] if version >= 66 else []))

    def end(self, data: bytes, start: int) -> int:
        """Where the event that begins at `start` ends."""
        at = start + self._preamble
        for size in self._item_sizes:
            (count,) = _COUNT.unpack_from(data, at)
            if count > _MOST_ITEMS:
                raise ValueError(f"one has a list of {count:,} items")
            at += 4 + count * size
        return at

    def read(self, data: bytes) -> ScanEvent:
        """The event at the start of `data`."""
        (reactions,) = _COUNT.unpack_from(data, self._preamble)
        end = self._preamble + 4 + reactions * self._reaction
        (ranges,) = _COUNT.unpack_from(data, end)
        # Without the calibration that follows, the events of MS1, DIA and targeted scans repeat.
        return _event(data[: end + 4 + ranges * _RANGE.size], self._preamble + 4, end, self._reaction)


@lru_cache(maxsize=1024)
def _event(data: bytes, first: int, end: int, size: int) -> ScanEvent:
    """Its reactions lie from `first` to `end`, and have that size."""
    own, targets, text = setting(data, 0), [], ""
    # A Q Exactive notes the quadrupole's range as a reaction of its MS1 scans.
    for at in range(first, end if own.level > 1 else first, size):
        mz, energy, flags = _REACTION.unpack_from(data, at)
        if not 0 < mz < 1e6:
            raise ValueError(f"it isolates the m/z {mz}")
        text += f" {mz:.4f}@{_ACTIVATIONS.get(flags >> 1 & 0xFF, '')}{energy:.2f}"
        if not flags & _SAME_PRECURSOR:
            targets.append(mz)
    ranges = ", ".join(f"{low:.4f}-{high:.4f}" for low, high in _RANGE.iter_unpack(data[end + 4 :]))
    return ScanEvent(own, tuple(targets), f"{text} [{ranges}]")


def setting(data: bytes, start: int) -> Setting:
    """Of the event that begins at `start`."""
    return _setting(data[start + 4 : start + 41])


@lru_cache(maxsize=256)
def _setting(codes: bytes) -> Setting:
    polarity, mode, level, scan_type, _, _, is_dependent, source = codes[:8]
    analyzer = _ANALYZERS.get(codes[36])
    if not analyzer or source not in _SOURCES:
        raise UnknownScan("is no electrospray scan of an Orbitrap or ion trap")
    if (
        polarity not in _POLARITIES
        or mode not in _MODES
        or scan_type not in _SCAN_TYPES
        or not 0 < level <= 10
    ):
        raise UnknownScan("has a polarity, level or scan type that is not known")
    opening = f"{analyzer} {_POLARITIES[polarity]} {_MODES[mode]} {_SOURCES[source]} "
    closing = f"{'d ' * (is_dependent == 1)}{_SCAN_TYPES[scan_type]} ms{level if level > 1 else ''}"
    return Setting(level, 1 if polarity else -1, bool(mode), analyzer == "FTMS", opening, closing)
