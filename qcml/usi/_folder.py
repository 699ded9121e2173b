"""Resolves USIs against local files."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Self

from qcml import spectra
from qcml._core.errors import UsageError
from qcml.usi._errors import ResolveError
from qcml.usi._listing import Listing, Match
from qcml.usi._spectrum import Attribute, ProxiSpectrum
from qcml.usi._usi import Usi, of_spectrum, parse

if TYPE_CHECKING:
    from qcml.spectra import SpectraFile, Spectrum

_KEPT_OPEN = 32
_POSITIONS = ("index", "trace")


class DataFolder:
    """The peak files and vendors' files under a folder. It is listed once, and a file is indexed at first use.

    The collection of a USI is not looked at. Use it in a `with` block, or call `close`.

    Args:
        folder: The folder, with its subfolders.

    Raises:
        qcml.UsageError: If the folder's name is empty.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not os.fspath(folder):
            raise UsageError("the name of the data folder is empty")
        self._listing = Listing(folder)
        self._matches: dict[tuple[str, bool], Match] = {}
        self._open: dict[Path, SpectraFile] = {}

    def find(self, usi: Usi | str) -> Path:
        """Find the file of a USI's run.

        Args:
            usi: The USI.

        Returns:
            The file's path.

        Raises:
            UsiError: If the USI is malformed.
            ResolveError: If there is no such file, or more than one.
        """
        return self._match(parse(usi) if isinstance(usi, str) else usi).path

    def get(self, usi: Usi | str) -> ProxiSpectrum:
        """Read the spectrum that a USI names.

        Args:
            usi: A USI with an index.

        Returns:
            The spectrum.

        Raises:
            UsiError: If the USI is malformed.
            ResolveError: If no single spectrum is found.
            qcml.ReadError: If the run's file cannot be read.
        """
        usi = of_spectrum(usi)
        path, notes = self._match(usi)
        file, index_type = self._file(path), str(usi.index_type).lower()
        numbers = [int(number) for number in str(usi.index).split(",")]
        if index_type == "trace":
            return _trace(file, usi, numbers[0], notes)
        if index_type == "nativeid":
            spectrum = file.by_native_values(numbers)
        else:
            spectrum = (file.by_scan if index_type == "scan" else file.by_index)(numbers[0])
        if spectrum is None:
            raise ResolveError(f"{path} has no spectrum with {usi.index_type} {usi.index}")
        if not spectrum.ms_level:
            raise ResolveError(f"{usi.index_type} {usi.index} of {path} is not a mass spectrum")
        peaks = tuple(spectrum.mz.tolist()), tuple(spectrum.intensity.tolist())
        return ProxiSpectrum(str(usi), *peaks, tuple(_attributes(spectrum)), str(path), notes)

    def close(self) -> None:
        """Close the files that were kept open."""
        while self._open:
            self._open.popitem()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _match(self, usi: Usi) -> Match:
        key = (usi.ms_run, str(usi.index_type).lower() in _POSITIONS)
        if key not in self._matches:
            self._matches[key] = self._listing.find(*key)
        return self._matches[key]

    def _file(self, path: Path) -> "SpectraFile":
        # The dictionary is kept in the order of last use.
        file = self._open[path] = self._open.pop(path) if path in self._open else spectra.open(path)
        if len(self._open) > _KEPT_OPEN:
            self._open.pop(next(iter(self._open))).close()
        return file


def _attributes(spectrum: "Spectrum") -> Iterator[Attribute]:
    precursor = spectrum.precursor
    facts = (
        ("MS:1000511", "ms level", spectrum.ms_level),
        ("MS:1003057", "scan number", spectrum.scan),
        ("MS:1000796", "spectrum title", spectrum.title),
        ("MS:1000744", "selected ion m/z", precursor and precursor.mz),
        ("MS:1000827", "isolation window target m/z", precursor and precursor.isolation_target),
        ("MS:1000041", "charge state", precursor and precursor.charge),
    )
    yield from (
        Attribute(accession, name, str(value)) for accession, name, value in facts if value is not None
    )
    if spectrum.time is not None:
        yield Attribute("MS:1000016", "scan start time", str(spectrum.time), cv_param_group="1")
        yield Attribute("UO:0000000", "unit", "second", "UO:0000010", "1")


def _trace(file: "SpectraFile", usi: Usi, number: int, notes: tuple[str, ...]) -> ProxiSpectrum:
    trace = next(islice(file.chromatograms(), number, None), None)
    if trace is None:
        raise ResolveError(f"{file.name} has no chromatogram {number}, counted from 0")
    note = f'trace {number} is the chromatogram "{trace.id}", counted from 0; mzs holds its times in seconds'
    kind = (Attribute(trace.kind_accession, trace.kind_name),) if trace.kind_accession else ()
    points = tuple(trace.time.tolist()), tuple(trace.values.tolist())
    return ProxiSpectrum(str(usi), *points, kind, file.name, (*notes, note))
