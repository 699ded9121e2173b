"""Pairs each MS2 spectrum with the survey scans before and after it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from qcml.spectra import Precursor, Spectrum, scan_kind
from qcml_deconvolve._peaks import Peaks, peaks_of
from qcml_deconvolve._precursors import MARGIN

_MOST_WAITING = 2000
"""MS2 spectra. A survey scan that comes later than this no longer shows their precursors."""


@dataclass
class Scan:
    """An MS2 spectrum, with all that is needed to deconvolve it in another process."""

    native_id: str
    number: int
    """Its scan number, or else its position counted from 1."""
    time: float | None
    selected: Precursor
    is_negative: bool
    is_ion_trap: bool
    window: tuple[float, float] | None
    peaks: Peaks
    surveys: list[Peaks] = field(default_factory=list)
    """Their peaks near the window."""

    def add_survey(self, peaks: Peaks) -> None:
        if self.window:
            self.surveys.append(peaks.between(self.window[0] - MARGIN, self.window[1] + MARGIN))


def analyzer(spectrum: Spectrum) -> str:
    """The first word of Thermo's filter string, such as FTMS or ITMS, or "" where there is none."""
    description = (
        spectrum.param("MS:1000512") or spectrum.param("filter string") or spectrum.param("filterLine")
    )
    return (description or "").strip().partition(" ")[0]


def isolation_window(ion: Precursor | None, width: float | None) -> tuple[float, float] | None:
    """The window that the file states, or else one of the user's width. Writers put 0 for what they do not know."""
    if not ion or not (target := ion.isolation_target or ion.mz):
        return None
    if ion.isolation_lower or ion.isolation_upper:
        below = ion.isolation_upper if ion.isolation_lower is None else ion.isolation_lower
        above = ion.isolation_lower if ion.isolation_upper is None else ion.isolation_upper
        return target - abs(below or 0), target + abs(above or 0)
    if width:
        return target - width / 2, target + width / 2
    return None


def scans_of(spectra: Iterable[Spectrum], width: float | None) -> Iterator[Scan]:
    """Each MS2 spectrum, as soon as the next survey scan of its polarity and FAIMS voltage is known."""
    latest: dict[object, Peaks] = {}
    waiting: defaultdict[object, list[Scan]] = defaultdict(list)
    for spectrum in spectra:
        kind = scan_kind(spectrum)
        channel = kind.polarity == -1, kind.faims_voltage
        if spectrum.ms_level == 1 and analyzer(spectrum) != "ITMS":
            latest[channel] = peaks_of(spectrum)
            for scan in waiting.pop(channel, []):
                scan.add_survey(latest[channel])
                yield scan
        elif spectrum.ms_level == 2:
            scan = _scan(spectrum, width)
            if channel in latest:
                scan.add_survey(latest[channel])
            waiting[channel].append(scan)
            if len(waiting[channel]) > _MOST_WAITING:
                yield waiting[channel].pop(0)
    for scans in waiting.values():
        yield from scans


def _scan(spectrum: Spectrum, width: float | None) -> Scan:
    return Scan(
        spectrum.native_id,
        spectrum.index + 1 if spectrum.scan is None else spectrum.scan,
        spectrum.time,
        spectrum.precursor or Precursor(),
        spectrum.polarity == -1,
        analyzer(spectrum) == "ITMS",
        isolation_window(spectrum.precursor, width),
        peaks_of(spectrum),
    )
