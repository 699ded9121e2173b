"""Our own index of a file's spectra. The one in the file is often absent, and wrong after any edit."""

import pickle
import tempfile
from collections.abc import Hashable
from functools import cached_property
from typing import IO, NamedTuple

from qcml._core.errors import ReadError
from qcml.spectra._model import Spectrum
from qcml.spectra._mzml import MzmlReader
from qcml.spectra._native_id import native_values, partial_scan_number, scan_number
from qcml.spectra._reader import FormatReader
from qcml.spectra._vendor import VendorReader


class _Entry(NamedTuple):
    position: int
    number: int
    native_id: str
    scan: int | None
    is_mass_spectrum: bool
    is_copied: bool
    start: int
    end: int


Table = dict[Hashable, list[_Entry]]


class Lookup:
    """Spectra of plain mzML and of vendors' files are read again from their place; all others from a private temporary copy."""

    def __init__(self, reader: FormatReader) -> None:
        self._reader = reader
        self._in_place = (
            reader if isinstance(reader, MzmlReader) and not reader.text.source.compressed else None
        )
        self._copies: IO[bytes] = tempfile.TemporaryFile(prefix="qcml-")  # noqa: SIM115 (until `close`)
        try:
            if isinstance(reader, VendorReader):
                self._entries = [
                    _Entry(position, position, native_id, scan_number(native_id), True, False, 0, 0)
                    for position, native_id in enumerate(reader.native_ids())
                ]
                return
            spectra = (item for item in reader.items() if isinstance(item, Spectrum))
            self._entries = [self._enter(position, spectrum) for position, spectrum in enumerate(spectra)]
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._copies.close()

    def find(self, table: Table, key: Hashable, described: str) -> Spectrum | None:
        entries = table.get(key)
        if not entries:
            return None
        if len(entries) > 1:
            first, second = (entry.native_id for entry in entries[:2])
            cause = f'{described} is not unique: {len(entries):,} spectra have it, such as "{first}" and "{second}"'
            raise ReadError(self._reader.name, cause)
        return self._load(entries[0])

    @cached_property
    def indexes(self) -> Table:
        return self._table([entry.number for entry in self._entries])

    @cached_property
    def ids(self) -> Table:
        return self._table([" ".join(entry.native_id.split()) for entry in self._entries])

    @cached_property
    def values(self) -> Table:
        return self._table([native_values(entry.native_id) for entry in self._entries])

    @cached_property
    def scans(self) -> Table:
        whole = self._table([entry.scan for entry in self._entries])
        return whole or self._table(
            [
                partial_scan_number(entry.native_id) if entry.is_mass_spectrum else None
                for entry in self._entries
            ]
        )

    def _table(self, keys: list[Hashable]) -> Table:
        table: Table = {}
        for key, entry in zip(keys, self._entries, strict=True):
            if key is not None:
                table.setdefault(key, []).append(entry)
        return table

    def _enter(self, position: int, spectrum: Spectrum) -> _Entry:
        facts = position, spectrum.index, spectrum.native_id, spectrum.scan, spectrum.ms_level > 0
        if self._in_place and self._in_place.span:
            return _Entry(*facts, False, *self._in_place.span)
        start = self._copies.tell()
        pickle.dump(spectrum, self._copies, pickle.HIGHEST_PROTOCOL)
        return _Entry(*facts, True, start, self._copies.tell())

    def _load(self, entry: _Entry) -> Spectrum:
        if isinstance(self._reader, VendorReader):
            return self._reader.spectrum_at(entry.position)
        if self._in_place and not entry.is_copied:
            with self._reader.text.source.path.open("rb", buffering=0) as stream:
                stream.seek(entry.start)
                return self._in_place.spectrum_from(stream.read(entry.end - entry.start), entry.position)
        self._copies.seek(entry.start)
        spectrum: Spectrum = pickle.loads(self._copies.read(entry.end - entry.start))
        return spectrum
