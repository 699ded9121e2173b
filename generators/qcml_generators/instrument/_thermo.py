"""The status log and tune method of a Thermo .raw file, and the traces and logs of its LC devices."""

import io
import re

import numpy as np

from qcml import ReadError
from qcml.spectra import ThermoDevice, ThermoLayout
from qcml_generators.instrument._acquisition import Acquisition
from qcml_generators.instrument._pressure import Pressure
from qcml_generators.instrument._summary import Summary, of_numbers, with_unit
from qcml_generators.instrument._terms import LC_LOG, STATUS, TUNE
from qcml_generators.instrument._thermo_records import schema_at, schemas_in, summaries
from qcml_sdk import Unavailable

SIGNATURE = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
_MOST_SETTINGS = 500_000
_LARGEST_SCHEMA, _LARGEST_TUNE, _LARGEST_LOG = 4 << 20, 16 << 20, 1 << 30
_READING_SIZE = 16
_PRESSURE_UNIT = re.compile(r"(?i)bar|psi|[kM]?Pa")


def read(stream: io.BufferedIOBase, name: str) -> Acquisition:
    file = ThermoLayout(stream, name)
    device, *further = file.spectrometers
    run = Acquisition(device.name, device.serial_number, file.start, device.minutes * 60, file.likely_zone)
    if further:
        run.remarks.append(
            f"the file has {len(further) + 1} mass spectrometers; the first with scans was read"
        )
    run.tables[STATUS] = _status_log(file, device)
    run.tables[TUNE] = _tune_method(file, device)
    if file.unread_devices:
        run.remarks.append(
            f"{file.unread_devices} of the other devices have an unknown layout, and were not read"
        )
    logged: list[Summary] = []
    for other in file.others:
        try:
            _add_trace(file, other, run)
            if other.status_count and not isinstance(log := _status_log(file, other), Unavailable):
                logged += log
        except ReadError as error:
            run.remarks.append(f'the device "{other.name or other.kind}" was not read in full: {error.cause}')
    if logged:
        run.tables[LC_LOG] = logged
    return run


def _add_trace(file: ThermoLayout, device: ThermoDevice, run: Acquisition) -> None:
    """One channel's readings are pairs of a value and its minute, and end at the run header."""
    if not device.points or not device.channels:
        return  # A diode array has spectra, and no channels.
    size = device.points * _READING_SIZE
    if len(device.channels) > 1 or device.data + size != device.address:
        run.remarks.append(
            f"the traces {', '.join(device.channels)} have an unknown layout, and were not read"
        )
        return
    values, minutes = np.frombuffer(file.take(size, "trace", at=device.data), "<f8").reshape(-1, 2).T
    if not (np.abs(minutes) < 1e6).all() or (np.diff(minutes) < 0).any():
        raise file.misfit(f"the times of the trace {device.channels[0]} are impossible")
    name = with_unit(device.channels[0], device.unit)
    run.traces.append(of_numbers(name, values, device.unit))
    if _PRESSURE_UNIT.fullmatch(device.unit or "") or "pressure" in name.lower():
        run.pressures.append(Pressure(name, minutes * 60, values))


def _status_log(file: ThermoLayout, device: ThermoDevice) -> list[Summary] | Unavailable:
    part, length, count = "status log", device.error_log - device.status_log, device.status_count
    if not count and not length:
        return Unavailable("the file has no status log")
    start = device.description_end
    room = device.status_log - start
    schema = schema_at(file.take(room, part, at=start), 0) if 0 < room <= _LARGEST_SCHEMA else None
    if not schema or not schema.is_whole or schema.end != room:
        raise file.misfit(f"the labels of the {part} at byte {start:,} do not end where its records start")
    size = 4 + schema.record_size
    if count * size != length or length > _LARGEST_LOG:
        raise file.misfit(
            f"the {part} at byte {device.status_log:,} has {length:,} bytes for {count:,} records of {size:,}"
        )
    records = np.frombuffer(file.take(length, part), np.uint8).reshape(count, size)
    # A TSQ closes its log with a record at time 0, and may open it with two. For each such record but the first of
    # the log, Thermo's own reader ends one record earlier.
    is_timed = records[1:, :4].any(axis=1)
    if is_timed.any():
        records = records[: 1 + np.count_nonzero(is_timed)]
    return list(summaries(schema, records[:, 4:]))


def _tune_method(file: ThermoLayout, device: ThermoDevice) -> list[Summary] | Unavailable:
    """No address leads to it: it is the schema whose records, one per segment, end at the scan index."""
    start = max(device.error_log, device.scan_index - _LARGEST_TUNE)
    data = file.take(device.scan_index - start, "tune method", at=start)
    tune, record_sizes = None, dict[int, int]()
    for schema in schemas_in(data):
        if schema.record_size and schema.end + device.segments * schema.record_size == len(data):
            tune = schema
            break
        record_sizes.setdefault(schema.end, schema.record_size)
    # The schema before it, or before an empty one, is that of the scan parameters: the device's last part.
    size = record_sizes.get(tune.start if tune else len(data) - 4, 0)
    file.require(device.scan_parameters + device.parameter_count * size, "list of scan parameters")
    if not device.segments:
        return Unavailable("the file has no tune method")
    if not tune:
        return Unavailable("no tune method was found between the error log and the scan index")
    if device.segments * len(tune.fields) > _MOST_SETTINGS:
        raise file.misfit(f"the tune method has {device.segments:,} segments")
    records = np.frombuffer(data, np.uint8, offset=tune.end).reshape(device.segments, 1, -1)
    return [
        row._replace(segment=segment)
        for segment, record in enumerate(records, 1)
        for row in summaries(tune, record)
    ]
