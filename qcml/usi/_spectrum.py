"""A spectrum as PROXI describes it."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

_PRECURSOR_MZ = ("MS:1000744", "MS:1000827", "MS:1002234")
_CHARGE = "MS:1000041"


@dataclass(frozen=True)
class Attribute:
    """A fact about a spectrum. A server's attributes are kept as they came, so any part may be absent."""

    accession: str | None
    """The term's accession."""
    name: str | None
    """The term's name."""
    value: str | None = None
    """The value, as text."""
    value_accession: str | None = None
    """The accession of a value that is itself a term."""
    cv_param_group: str | None = None
    """A key that the attributes which belong together share."""


@dataclass(frozen=True)
class ProxiSpectrum:
    """The peaks that a USI leads to."""

    usi: str
    """The USI that was asked for."""
    mzs: tuple[float, ...] = field(repr=False)
    """The m/z of each peak. For a trace, its times in seconds."""
    intensities: tuple[float, ...] = field(repr=False)
    """The intensity of each peak."""
    attributes: tuple[Attribute, ...]
    """Further facts, such as the precursor's m/z."""
    source: str
    """The file or the server that it came from."""
    notes: tuple[str, ...] = ()
    """What had to be assumed to find it, and the servers that failed first."""

    @property
    def precursor_mz(self) -> float | None:
        """The selected ion's m/z, else the isolation target; None if the source gives neither."""
        return next(filter(None, map(self._number, _PRECURSOR_MZ)), None)

    @property
    def charge(self) -> int | None:
        """The precursor's charge; None if the source does not give it."""
        charge = self._number(_CHARGE)
        return int(charge) if charge and charge.is_integer() else None

    def to_dict(self) -> dict[str, Any]:
        """The spectrum in PROXI's JSON form."""
        return {
            "usi": self.usi,
            "status": "READABLE",
            "mzs": list(self.mzs),
            "intensities": list(self.intensities),
            "attributes": [
                {key: value for key, value in asdict(attribute).items() if value is not None}
                for attribute in self.attributes
            ],
        }

    def _number(self, accession: str) -> float | None:
        numbers = (as_number(each.value) for each in self.attributes if each.accession == accession)
        return next(filter(None, numbers), None)


def as_number(value: Any) -> float | None:
    """A finite number, also from text; otherwise None."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None
