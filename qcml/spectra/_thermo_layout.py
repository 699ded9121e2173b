"""The header of a Thermo .raw file, and where its devices keep their data.

The layout follows the format description of the OpenTFRaw project, and was checked on real files.
"""

import io
import struct
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

from qcml._core.errors import Malformed

_VERSIONS = range(57, 67)
_MORE_TEXTS_SINCE, WIDE_ADDRESSES_SINCE = 60, 64
_MASS_SPECTROMETER, _NO_DEVICE = 0, -1
_MOST_DEVICES, _MOST_CHANNELS, _LONGEST_TEXT = 64, 1024, 1 << 16
_LONGEST_RUN = 366 * 24 * 60


class ThermoDevice(NamedTuple):
    """What a device's run header says. The fields from `address` on are byte positions in the file.

    Args:
        kind: 0 for a mass spectrometer; 2 and 4 for devices that record channels, such as a pump.
        name: The device's model.
        serial_number: Its serial number.
        channels: The names of its channels.
        unit: The label of the channels' axis.
        minutes: The time of its last scan or reading.
        points: The number of its last scan or reading.
        status_count: The number of records in its status log.
        parameter_count: The number of records of scan parameters.
        segments: The number of segments of its tune method.
        address: Where the run header starts.
        description_end: Where the description after the run header ends.
        scan_index: Where the index of the scans starts.
        data: Where the scans or readings start.
        status_log: Where the status log's records start.
        error_log: Where the error log starts.
        scan_parameters: Where the records of scan parameters start.
    """

    kind: int
    name: str | None
    serial_number: str | None
    channels: tuple[str, ...]
    unit: str | None
    minutes: float
    points: int
    status_count: int
    parameter_count: int
    segments: int
    address: int
    description_end: int
    scan_index: int
    data: int
    status_log: int
    error_log: int
    scan_parameters: int


class ThermoLayout:
    """The header of a Thermo .raw file. No read goes beyond the file's end.

    Args:
        stream: The file without gzip, open for bytes and able to seek.
        name: The file's name, for messages.

    Attributes:
        version: That of the format, from 57 to 66.
        start: The wall-clock time at which the run began.
        likely_zone: The zone of that time, where the file gives it away.
        spectrometers: The mass spectrometers; those with scans come first.
        others: The pumps, samplers and detectors whose headers make sense.
        unread_devices: The number of devices whose headers do not.

    Raises:
        qcml.ReadError: The file is cut off or damaged, or has another version.
    """

    def __init__(self, stream: io.BufferedIOBase, name: str) -> None:
        self._stream, self._name = stream, name
        self._size = stream.seek(0, io.SEEK_END)
        self._position = 0
        version, ticks = self._unpack("IQ", "header", at=36)
        self.version: int = version
        if version not in _VERSIONS:
            raise self._error(
                f"the format version is {version}; only {_VERSIONS[0]} to {_VERSIONS[-1]} are read"
            )
        self.start = _moment(ticks)
        info = self._skip_sample()
        self.likely_zone = _zone(self.start, self._unpack("8H", "header", at=info + 4))
        self.spectrometers: list[ThermoDevice] = []
        self.others: list[ThermoDevice] = []
        self.unread_devices = 0
        self._read_devices(info)

    def take(self, count: int, part: str, at: int | None = None) -> bytes:
        """Read a part of the file.

        Args:
            count: The number of bytes.
            part: What they are, such as "status log", for messages.
            at: Where they start. By default, where the last read ended.

        Returns:
            Exactly that many bytes.

        Raises:
            qcml.ReadError: The file ends before them.
        """
        start = self._position if at is None else at
        self.require(start + count, part)
        self._stream.seek(start)
        data = self._stream.read(count)
        if len(data) < count:
            raise self._error("the file was truncated while it was being read")
        self._position = start + count
        return data

    def require(self, end: int, part: str) -> None:
        """Demand that the file is long enough for a part.

        Args:
            end: The byte at which the part ends.
            part: What it is, for the message.

        Raises:
            qcml.ReadError: The file ends sooner.
        """
        if end > self._size:
            raise self._error(
                f"the file is truncated or still being written: it ends at byte {self._size:,}, "
                f"but its {part} reaches to byte {end:,}"
            )

    def misfit(self, finding: str) -> Malformed:
        """Make the error for a part that is not as the layout demands.

        Args:
            finding: What was found, and where.

        Returns:
            A `qcml.ReadError` that names the file, for the caller to raise.
        """
        return self._error(f"{finding}; the file is damaged, or has a layout that is not supported")

    def _error(self, cause: str) -> Malformed:
        return Malformed(self._name, cause)

    def _unpack(self, layout: str, part: str, at: int | None = None) -> tuple[Any, ...]:
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}"), part, at))

    def _text(self, part: str) -> str:
        """A count, and that many UTF-16 units."""
        (length,) = self._unpack("I", part)
        if length > _LONGEST_TEXT:
            raise self.misfit(
                f"the {part} has a text of {length:,} characters at byte {self._position - 4:,}"
            )
        text = self.take(2 * length, part).decode("utf-16-le", "replace").partition("\0")[0]
        return "".join(each if each.isprintable() else " " for each in text).strip()

    def _skip_sample(self) -> int:
        """Gives the address that follows the sequence row and the autosampler's data."""
        self._position = 1420
        for texts, gap in ((16, 4), (15 if self.version >= _MORE_TEXTS_SINCE else 0, 24), (1, 0)):
            for _ in range(texts):
                self._text("sample description")
            self._position += gap
        return self._position

    def _read_devices(self, info: int) -> None:
        """The table gives each device's type, number and address."""
        part, is_wide = "device table", self.version >= WIDE_ADDRESSES_SINCE
        (count,) = self._unpack("I", part, at=info + 28)
        if count > _MOST_DEVICES:
            raise self.misfit(f"the {part} at byte {info + 28:,} counts {count:,} devices")
        layout, self._position = ("iiQ", info + 816) if is_wide else ("iiI", info + 36)
        table = [self._unpack(layout, part) for _ in range(count)]
        kinds = {address: kind for kind, _, address in reversed(table) if kind != _NO_DEVICE and address}
        headers = {address: self._run_header(kinds[address], address) for address in sorted(kinds)}
        if count and all(kind != _MASS_SPECTROMETER for kind, _, _ in table):
            raise self._error(f"none of the file's {count} devices is a mass spectrometer")
        for address in reversed(kinds):
            if kinds[address] == _MASS_SPECTROMETER:
                self.spectrometers.append(self._described(address, headers[address]))
                continue
            try:
                self.others.append(self._described(address, headers[address]))
            except Malformed:
                self.unread_devices += 1
        if not self.spectrometers:
            raise self._error(
                "the file has no run header: it is still being written, or its acquisition broke off"
            )
        self.spectrometers.sort(key=lambda each: not each.parameter_count)

    def _run_header(self, kind: int, address: int) -> ThermoDevice:
        is_wide = self.version >= WIDE_ADDRESSES_SINCE
        header = self.take(7576 if is_wide else 7408, "run header", at=address)
        points, status_count, minutes = struct.unpack_from("<II60xd", header, 12)
        parameter_count, segments = struct.unpack_from("<II", header, 7380)
        if is_wide:
            *places, parameters, own = struct.unpack_from("<4Q16xQ8xQ", header, 7408)
        else:
            places = list(struct.unpack_from("<4I", header, 28))
            parameters, own = struct.unpack_from("<I20xI", header, 7372)
        index, data, status, errors = places
        if own == address:
            self.require(max(index, parameters), "scan index")
        counts = points, status_count, parameter_count, segments
        addresses = own, self._position, index, data, status, errors, parameters
        return ThermoDevice(kind, None, None, (), None, minutes, *counts, *addresses)

    def _described(self, address: int, device: ThermoDevice) -> ThermoDevice:
        """With the description that follows the run header."""
        if device.address != address:
            raise self.misfit(f"there is no run header at byte {address:,}, where the device table points")
        is_ordered = device.description_end <= device.status_log <= device.error_log <= device.scan_index
        if not is_ordered or not -1 < device.minutes < _LONGEST_RUN:
            raise self.misfit(f"the run header at byte {address:,} has impossible addresses or times")
        part = "instrument description"
        (count,) = self._unpack("8xI", part, at=device.description_end)
        if count > _MOST_CHANNELS:
            raise self.misfit(f"the {part} at byte {device.description_end:,} counts {count:,} channels")
        channels = tuple(self._text(part) for _ in range(count))
        name, model, serial_number, *_, unit = [self._text(part) for _ in range(8)]
        return device._replace(
            name=model or name or None,
            serial_number=serial_number or None,
            channels=channels,
            unit=unit or None,
            description_end=self._position,
        )


def _moment(ticks: int) -> datetime | None:
    """A FILETIME, which here holds the wall-clock time."""
    try:
        moment = datetime(1601, 1, 1) + timedelta(microseconds=ticks // 10)
    except OverflowError:
        return None
    return moment if 1980 <= moment.year < 2200 else None


def _zone(start: datetime | None, utc: tuple[int, ...]) -> timezone | None:
    """Some models write the start a second time, in UTC."""
    year, month, _, day, hour, minute, second, _ = utc
    try:
        ahead = (start - datetime(year, month, day, hour, minute, second)).total_seconds() if start else None
    except ValueError:
        return None
    if ahead is None or abs(ahead) > 14.1 * 3600 or abs(ahead - (rounded := round(ahead / 900) * 900)) > 5:
        return None
    return timezone(timedelta(seconds=rounded))
