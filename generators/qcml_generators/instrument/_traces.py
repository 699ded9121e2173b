"""What a spectra file keeps of the instrument: injection times, and the pressure, flow and temperature of the LC."""

from array import array
from collections import defaultdict

from qcml.spectra import is_calibration
from qcml_generators.instrument._acquisition import Acquisition
from qcml_generators.instrument._pressure import Pressure
from qcml_generators.instrument._summary import of_numbers, with_unit
from qcml_sdk import Spectra

_PRESSURE, _FLOW_RATE, _TEMPERATURE = "MS:1003019", "MS:1003020", "MS:1002715"


def add(spectra: Spectra, run: Acquisition) -> float:
    """Gives the time of the last spectrum, in seconds."""
    by_level: dict[int, array[float]] = defaultdict(lambda: array("d"))
    duration = 0.0
    for spectrum in spectra:
        duration = max(duration, spectrum.time or 0)
        if (
            spectrum.ms_level
            and (time := spectrum.injection_time) is not None
            and not is_calibration(spectrum)
        ):
            by_level[spectrum.ms_level].append(time)
    rows = [of_numbers(f"MS{level} injection time (ms)", by_level[level]) for level in sorted(by_level)]
    # A converter copies the vendor's traces, and none is to count twice.
    kinds = (_FLOW_RATE, _TEMPERATURE) if run.pressures else (_PRESSURE, _FLOW_RATE, _TEMPERATURE)
    present = {row.parameter for row in run.traces}
    for trace in spectra.chromatograms:
        if trace.kind_accession in kinds and (name := with_unit(trace.id, trace.unit)) not in present:
            rows.append(of_numbers(name, trace.values, trace.unit))
            if trace.kind_accession == _PRESSURE:
                run.pressures.append(Pressure(name, trace.time, trace.values))
    run.traces[:0] = rows
    return duration
