"""What is known of one run."""

from dataclasses import dataclass, field
from datetime import datetime, tzinfo

from qcml import UsageError
from qcml_generators.instrument._pressure import Pressure
from qcml_generators.instrument._summary import Summary
from qcml_sdk import Unavailable
from qcml_sdk.times import time_zone


@dataclass
class Acquisition:
    model: str | None = None
    serial_number: str | None = None
    start: datetime | None = None
    duration: float = 0
    """Seconds from the start to the last scan."""
    likely_zone: tzinfo | None = None
    """What the file suggests for a start without a zone."""
    tables: dict[str, list[Summary] | Unavailable] = field(default_factory=dict)
    traces: list[Summary] = field(default_factory=list)
    pressures: list[Pressure] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def place_in(self, zone: tzinfo | None) -> None:
        if self.start and not self.start.tzinfo:
            self.start = self.start.replace(tzinfo=zone)


def zone_named(name: str | None, flag: str) -> tzinfo | None:
    try:
        return time_zone(name) if name and name.strip() else None
    except UsageError as error:
        raise UsageError(f"{flag}: {error}") from None
