"""The pass over the spectra, which pairs each MS2 spectrum with its survey scan."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qcml.spectra import AcquisitionSurvey, Precursor, Spectrum, scan_kind
from qcml_generators.purity._surveys import Floats, Integers, Surveys

_MOBILITY_ARRAYS = ("MS:1002477", "MS:1002816", "MS:1003006", "MS:1003007", "MS:1003008", "MS:1003153")


@dataclass(frozen=True)
class IsolationScans:
    """The arrays have an entry per MS2 spectrum, in file order. NaN is "not stated"."""

    survey_ids: list[str]
    has_mobility: bool
    acquisition: str | None
    native_ids: list[str]
    survey: Integers
    """A position in `survey_ids`, or -1."""
    time: Floats
    index: Floats
    mz: Floats
    charge: Floats
    target: Floats
    below: Floats
    above: Floats


def collect(spectra: Iterable[Spectrum], surveys: Surveys) -> IsolationScans:
    survey_ids: list[str] = []
    native_ids, parents, has_mobility = [], [], False
    places, precursors = array("d"), array("d")
    channels: defaultdict[object, int] = defaultdict(lambda: len(channels))
    acquisition, functions = AcquisitionSurvey(), []
    for spectrum in spectra:
        acquisition.add(spectrum)
        kind = scan_kind(spectrum)
        if spectrum.ms_level == 1:
            if not survey_ids:
                has_mobility = "frame=" in spectrum.native_id or any(
                    spectrum.array(each) is not None for each in _MOBILITY_ARRAYS
                )
            survey_ids.append(spectrum.native_id)
            functions.append(kind.function)
            surveys.add(spectrum)
        elif spectrum.ms_level == 2:
            ion = spectrum.precursor or Precursor()
            native_ids.append(spectrum.native_id)
            parents.append(ion.parent_id or "")
            precursors.extend(_numbers(spectrum.index, ion))
        else:
            continue
        channel = channels[kind.polarity, kind.faims_voltage]
        places.extend((spectrum.ms_level, np.nan if spectrum.time is None else spectrum.time, channel))
    level, time, channel_of = np.array(places).reshape(-1, 3).T
    # Lock spray, and the ion trap's scan beside an Orbitrap's, are no survey of the precursors.
    for main, _ in Counter(functions).most_common(1):
        channel_of[np.flatnonzero(level == 1)[[each != main for each in functions]]] = -1
    numbers = {native_id: number for number, native_id in enumerate(survey_ids)}
    named = np.array([numbers.get(parent, -1) for parent in parents], np.int64)
    survey = np.where(named >= 0, named, _previous_survey(level == 1, time, channel_of))
    columns = np.array(precursors).reshape(-1, 6).T
    return IsolationScans(
        survey_ids, has_mobility, acquisition.type, native_ids, survey, time[level == 2], *columns
    )


def _numbers(index: int, ion: Precursor) -> tuple[float, ...]:
    """Writers put 0 for what they do not know. One offset alone is taken for both."""
    return (
        index,
        ion.mz or ion.isolation_target or np.nan,
        abs(ion.charge or np.nan),
        ion.isolation_target or ion.mz or np.nan,
        *_offsets(ion.isolation_lower, ion.isolation_upper),
    )


def _offsets(below: float | None, above: float | None) -> tuple[float, float]:
    if not (below or above):
        return np.nan, np.nan
    return abs(above or 0 if below is None else below), abs(below or 0 if above is None else above)


def _previous_survey(is_survey: np.ndarray, time: Floats, channel: Floats) -> Integers:
    """For each MS2 spectrum, the last survey scan of its polarity and FAIMS voltage."""
    # A spectrum without a time stays behind the one that the file lists before it.
    positions = np.arange(len(time))
    time = np.nan_to_num(time[np.maximum.accumulate(np.where(np.isnan(time), 0, positions))], nan=-1)
    order = np.lexsort((time, channel))
    latest = order[np.maximum.accumulate(np.where(is_survey[order], positions, 0))]
    found = is_survey[latest] & (channel[latest] == channel[order])
    previous = np.empty(len(time), np.int64)
    previous[order] = np.where(found, np.cumsum(is_survey)[latest] - 1, -1)
    return np.compress(~is_survey, previous)
