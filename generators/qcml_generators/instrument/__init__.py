"""Instrument parameters per run, after iMonDB (Bittremieux et al., J Proteome Res 2015)."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from qcml import UsageError
from qcml_generators.instrument._terms import KINDS, PRESSURE, SENSORS, TRACES
from qcml_sdk import Remark, Spectra, Unavailable, generator

__all__ = ["instrument"]


@generator(name="instrument", version="1.1.0", emits=[*KINDS, PRESSURE])
def instrument(
    vendor_file: Path | None = None,
    spectra: Spectra | None = None,
    sensors: Annotated[Sequence[Path], "A table of time-stamped readings, such as room temperature."] = (),
    sensor_gap: Annotated[float, "How many minutes from a run the nearest reading may be."] = 30,
    timezone: Annotated[str | None, "The zone of the lab's clocks, such as Europe/Brussels."] = None,
    sensor_timezone: Annotated[str | None, "The zone of the sensor logs, if not the lab's."] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, "How sensor logs write a date like 01/02/2026."
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, "The decimal mark of the sensor logs."] = None,
    encoding: Annotated[str | None, "The code page of sensor logs not in UTF-8, such as cp1251."] = None,
    sheet: Annotated[str | None, "The sheet of sensor logs that are workbooks."] = None,
    exclude: Annotated[Sequence[str], "A parameter or table to leave out; * stands for any text."] = (),
) -> Iterator[Any]:
    """The status log and tune method of Thermo and Bruker files, the LC's traces, and sensor logs."""
    from qcml_generators.instrument import _report, _sensor_log, _sensors, _traces, _vendors
    from qcml_generators.instrument._acquisition import Acquisition, zone_named

    if not sensor_gap >= 0:
        raise UsageError(f"--sensor-gap is {sensor_gap}; give 0 or more minutes")
    zone = zone_named(timezone, "--timezone")
    log_zone = zone_named(sensor_timezone, "--sensor-timezone")
    logs = [_sensor_log.read(path, decimal, date_order, encoding, sheet) for path in dict.fromkeys(sensors)]
    yield from (Remark(note) for log in logs for note in log.notes)
    run = _vendors.read(vendor_file) if vendor_file else Acquisition()
    run.place_in(zone)
    # Only this generator knows the zone of a vendor's file.
    is_converted = spectra is not None and spectra.path != vendor_file
    yield from _report.facts(run, spectra.metadata if spectra and is_converted else None)
    # A timsTOF's spectra hold no injection times, and the logs of a refused file need no spectra.
    is_idle = (
        spectra
        and spectra.path == vendor_file
        and (spectra.metadata.refusal or spectra.metadata.mz_accuracy_ppm)
    )
    if spectra and not is_idle:
        duration = _traces.add(spectra, run)
        lacking = Unavailable("the file has no injection times, and no pressure, flow or temperature trace")
        run.tables[TRACES] = lacking
        if run.start is None:
            run.start, run.duration = spectra.metadata.start_time, duration
            run.place_in(zone)
    if run.traces:
        run.tables[TRACES] = run.traces
    if logs:
        run.tables[SENSORS] = _sensors.during(run, logs, sensor_gap, log_zone or zone)
    yield from _report.tables(run, exclude)
    yield from map(Remark, dict.fromkeys(run.remarks))
