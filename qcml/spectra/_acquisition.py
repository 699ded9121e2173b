"""Tells how a run chose what to fragment, from the order and widths of its isolation windows."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from statistics import median
from typing import Literal

from qcml.spectra._model import Spectrum
from qcml.spectra._stored import FILTER_STRING

AcquisitionType = Literal["DDA", "DIA", "targeted", "MS1 only"]
_WIDE = 6.0
"""In m/z. A window this wide takes more than one peptide's isotopes."""
_MOSTLY = 0.7
_FEWEST = 3
_LONGEST_CYCLE = 100
"""In MS1 spectra. A method goes through its list sooner; what comes back later was found again."""


def acquisition_type(spectra: Iterable[Spectrum]) -> AcquisitionType | None:
    """Tell how a run chose what to fragment.

    Args:
        spectra: All of the run, in the file's order. No peaks are decoded.

    Returns:
        `DDA`, `DIA`, `targeted` or `MS1 only`; None where the spectra do not tell.
    """
    survey = AcquisitionSurvey()
    for spectrum in spectra:
        survey.add(spectrum)
    return survey.type


class AcquisitionSurvey:
    """`acquisition_type` for a loop that does other work too: `add` each spectrum in order, then ask for `type`."""

    def __init__(self) -> None:
        self._ms1 = self._ms2 = self._isolated = self._charged = 0
        self._dependent = self._with_filter = 0
        self._revisits = self._same_successor = self._same_step = 0
        self._widths: Counter[float] = Counter()
        self._first_cycle: dict[float, int] = {}
        self._recurring: set[float] = set()
        self._successors: dict[float, tuple[float, int]] = {}
        self._last: tuple[float, float | None] | None = None
        self._step = 0.0

    def add(self, spectrum: Spectrum) -> None:
        """Take note of the next spectrum.

        Args:
            spectrum: Of any level. Its peaks are not decoded.
        """
        self._ms1 += spectrum.ms_level == 1
        if spectrum.ms_level != 2:
            return
        self._ms2 += 1
        precursor = spectrum.precursor
        if not precursor or not (target := precursor.isolation_target or precursor.mz):
            return
        # The mobility scans of one frame share their time and window.
        if (target, spectrum.time) == self._last and spectrum.time is not None:
            return
        self._isolated += 1
        self._charged += bool(precursor.charge)
        if (width := (precursor.isolation_lower or 0) + (precursor.isolation_upper or 0)) > 0:
            self._widths[round(width, 1)] += 1
        if (description := spectrum.param(FILTER_STRING)) and "ms" in description:
            self._with_filter += 1
            self._dependent += " d " in description
        if self._first_cycle.setdefault(target, self._ms1) != self._ms1:
            self._recurring.add(target)
        if self._last:
            before = self._last[0]
            earlier = self._successors.get(before)
            if earlier and self._ms1 - earlier[1] <= _LONGEST_CYCLE:
                self._revisits += 1
                self._same_successor += earlier[0] == target
            self._successors[before] = target, self._ms1
            self._same_step += target != before and abs(target - before - self._step) < 0.01
            self._step = target - before
        self._last = target, spectrum.time

    @property
    def type(self) -> AcquisitionType | None:
        """What `acquisition_type` gives for the spectra so far."""
        count = self._isolated
        if not count:
            return "MS1 only" if self._ms1 and not self._ms2 else None
        if self._dependent > count / 2:
            return "DDA"  # Thermo marks data-dependent scans.
        is_listed = self._with_filter > count / 2 or self._repeats_a_list()
        width = median(self._widths.elements()) if self._widths else None
        if width and width >= _WIDE and (is_listed or self._charged < count / 2):
            return "DIA"
        is_stepping = count > 10 and self._same_step > _MOSTLY * count and self._charged < count / 2
        if (is_listed or is_stepping) and self._is_tiled(width):
            return "DIA"
        return "targeted" if is_listed else "DDA" if count >= _FEWEST else None

    def _repeats_a_list(self) -> bool:
        # PASEF repeats its precursors in one order too, but only until the next MS1 frame.
        if self._ms1 > 1 and len(self._recurring) < len(self._first_cycle) / 2:
            return False
        is_repeated = self._revisits >= max(_FEWEST, self._isolated / 3)
        return is_repeated and self._same_successor >= _MOSTLY * self._revisits

    def _is_tiled(self, width: float | None) -> bool:
        """Whether the windows touch, or are evenly spaced where their width is not stated."""
        gaps = [high - low for low, high in pairwise(sorted(self._first_cycle))]
        # Narrow windows that step through one peptide's isotopes cover no range.
        if len(gaps) < _FEWEST or sum(gaps) < _WIDE:
            return False
        usual = median(gaps)
        if width:
            # A long list of targets also has close neighbours, but not at even steps.
            return (
                usual <= 1.1 * width and sum(abs(gap - usual) < 0.1 * usual for gap in gaps) > len(gaps) / 2
            )
        return sum(abs(gap - usual) < 0.05 * usual for gap in gaps) >= _MOSTLY * len(gaps)
