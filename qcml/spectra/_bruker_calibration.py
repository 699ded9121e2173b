"""From a timsTOF's flight times to m/z, by the calibration that the run stores.

The flight time is C0 + sqrt(1e12 m / C1) + C2 m. The mass then scales with the drift of two temperatures, and has a
last correction: the constant C4 in model 1, a polynomial within the calibrated range in model 2.
"""

import sqlite3
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcml.spectra._model import Array

ROUGH_PPM = 100.0
"""opentimspy's own m/z, which ignores the calibration, was up to 90 ppm from that of Bruker's library."""
_CHECKED_PPM = 1.0
_MOST_SAMPLES = 20_000_000


class Calibration:
    """A row of MzCalibration. Raises for one that is not understood."""

    def __init__(self, row: Mapping[str, Any], samples: int) -> None:
        self._row = row
        is_known = row["ModelType"] == 2 or (row["ModelType"] == 1 and not row["C3"])
        if not is_known or not 0 < samples < _MOST_SAMPLES:
            raise ValueError("unknown model")
        self._offset = float(row["C4"] or 0) if row["ModelType"] == 1 else 0.0
        self._by_sample = self._masses(
            np.arange(samples + 1) * row["DigitizerTimebase"] + row["DigitizerDelay"]
        )

    def mz(self, samples: NDArray[np.uint32], first_temperature: float, second_temperature: float) -> Array:
        row = self._row
        drift = row["dC1"] * (row["T1"] - first_temperature) + self.second_drift(second_temperature)
        mz = self._by_sample.take(samples)
        mz *= 1 + drift / 1e6
        mz -= self._offset
        return mz

    def second_drift(self, temperature: float) -> float:
        """In ppm."""
        return float(self._row["dC2"] * (self._row["T2"] - temperature))

    def reproduces(self, flight_times: Array, masses: Array) -> bool:
        errors = (self._masses(flight_times) - self._offset) / masses - 1
        # The outermost calibrants lie on the limits of the polynomial's range, and may fall on either side.
        inner = errors[1:-1] if self._row["ModelType"] == 2 else errors
        return len(inner) > 1 and bool(np.abs(inner).max() * 1e6 < _CHECKED_PPM / 2)

    def _masses(self, flight_times: Array) -> Array:
        row = self._row
        flight, slope = flight_times - row["C0"], (1e12 / row["C1"]) ** 0.5
        masses: Array = (2 * flight / (slope + np.sqrt(slope**2 + 4 * row["C2"] * flight))) ** 2
        if row["ModelType"] == 2 and row["C7"]:
            inside = (row["C5"] <= masses) & (masses <= row["C6"])
            coefficients = [row[f"C{8 + power}"] for power in reversed(range(int(row["C7"])))]
            masses[inside] -= np.polyval(coefficients, masses[inside])
        return masses


def calibrations(database: sqlite3.Connection, samples: object) -> tuple[dict[int, Calibration], float]:
    """Those that the frames use, and the accuracy in ppm. None is used unless each gives the run's calibrants back."""
    found, unchecked = {}, 0.0
    used = "SELECT MzCalibration, Polarity, min(T2), max(T2) FROM Frames GROUP BY 1, 2"
    try:
        for key, polarity, *temperatures in database.execute(used).fetchall():
            cursor = database.execute("SELECT * FROM MzCalibration WHERE Id = ?", [key])
            row = dict(zip((each[0] for each in cursor.description), cursor.fetchone(), strict=True))
            facts = dict(
                database.execute(
                    "SELECT KeyName, Value FROM CalibrationInfo WHERE KeyPolarity = ?", [polarity]
                )
            )
            times, masses = (
                np.frombuffer(facts[name]) for name in ("MeasuredTimesOfFlight", "MassesCorrectedCalibration")
            )
            with np.errstate(all="raise"):
                found[key] = Calibration(row, int(str(samples)))
                if not found[key].reproduces(times, masses):
                    return {}, ROUGH_PPM
            # No run with a second drift could be compared with Bruker's library, so all of it counts as error.
            unchecked = max(unchecked, *(abs(found[key].second_drift(each)) for each in temperatures))
    except (sqlite3.Error, LookupError, TypeError, ValueError, ArithmeticError):
        return {}, ROUGH_PPM
    return found, round(_CHECKED_PPM + unchecked, 1)
