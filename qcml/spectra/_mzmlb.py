"""mzMLb (Bhamber et al., J Proteome Res 2021): mzML in HDF5, with its arrays in datasets beside the XML."""

import importlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pybase64

from qcml._core import limits
from qcml._core.errors import Malformed, ReadError
from qcml._io.source import CHUNK, Source
from qcml._io.text import Text
from qcml.spectra._mzml import MzmlReader
from qcml.spectra._mzml_layout import DTYPES

_ARRAY = re.compile(rb"<binaryDataArray\b.*?</binaryDataArray>", re.DOTALL)
_END = b"</binaryDataArray>"
_PARAM = re.compile(rb"<(?:cv|user)Param\b[^>]*?(?:/>|>\s*</\w+>)")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*(["'])(.*?)\2""")
_BINARY = re.compile(rb"<binary\s*/>|<binary>\s*</binary>|(?=</binaryDataArray>)")
_DATASET, _OFFSET, _LENGTH = "MS:1002841", "MS:1002842", "MS:1002843"
# HDF5 has undone the general compression. What stays is MS-Numpress, or a prediction, which is refused by name.
_NUMPRESS = {
    **dict.fromkeys(("MS:1002312", "MS:1002746", "MS:1003783"), "MS:1002312"),
    **dict.fromkeys(("MS:1002313", "MS:1002747", "MS:1003784"), "MS:1002313"),
    **dict.fromkeys(("MS:1002314", "MS:1002748", "MS:1003785"), "MS:1002314"),
}
_CACHE_BYTES = 16 << 20


def reader(text: Text) -> MzmlReader:
    """The file is first written out as mzML, in the temporary folder."""
    source = text.source
    try:
        h5py = importlib.import_module("h5py")
    except ImportError:
        cause = (
            "this is mzMLb, which needs h5py; install the extra qcml-toolkit[mzmlb], or convert it to mzML"
        )
        raise ReadError(source.name, cause) from None
    try:
        with source.open() as stream, h5py.File(stream, "r", rdcc_nbytes=_CACHE_BYTES) as file:
            content: Any = _Content(source, file, h5py)
            return MzmlReader(Text(Source(content)))
    except (OSError, LookupError, ValueError, TypeError, RuntimeError) as error:
        cause = f"this HDF5 file is no mzMLb, is damaged, or has a compression that h5py lacks ({error})"
        raise Malformed(source.name, cause) from None


class _Content:
    """The XML with its arrays put in, as far as `Source` needs a stream."""

    def __init__(self, source: Source, file: Any, h5py: Any) -> None:
        self.name, self._file, self._h5py = source.name, file, h5py
        self._stored, self._unpacked = source.path.stat().st_size, 0
        self._datasets: dict[str, Any] = {}
        self._pieces = filter(None, self._all_pieces())

    def read(self, _: int) -> bytes:
        return next(self._pieces, b"")

    def _all_pieces(self) -> Iterator[bytes]:
        size, rest = len(self._dataset("mzML")), b""
        for start in range(0, size, CHUNK):
            rest += self._values("mzML", start, min(CHUNK, size - start)).tobytes()
            done = 0
            for array in _ARRAY.finditer(rest, 0, rest.rfind(_END) + len(_END)):
                yield rest[done : array.start()] + self._filled(array[0])
                done = array.end()
            rest = rest[done:]
        yield rest.rstrip(b"\0")

    def _filled(self, array: bytes) -> bytes:
        values, kept = {}, array
        for param in _PARAM.findall(array):
            attributes = {key: value.decode() for key, _, value in _ATTRIBUTE.findall(param)}
            accession, name = attributes.get(b"accession", ""), attributes.get(b"name", "")
            values[accession] = attributes.get(b"value", "")
            if accession in _NUMPRESS:
                kept = kept.replace(param, _term(_NUMPRESS[accession], "MS-Numpress"))
            elif "prediction" in name and not accession:
                kept = kept.replace(param, _term("MS:1003090", "prediction"))
            elif "prediction" not in name and (
                "compression" in name or accession in (_DATASET, _OFFSET, _LENGTH)
            ):
                kept = kept.replace(param, b"")
        if _DATASET not in values:
            return array
        data = self._values(values[_DATASET], int(values[_OFFSET]), int(values[_LENGTH]))
        if _NUMPRESS.keys().isdisjoint(values):
            data = data.astype(next((DTYPES[key] for key in values if key in DTYPES), data.dtype), copy=False)
        binary = b"<binary>" + pybase64.b64encode(data.tobytes()) + b"</binary>"
        return _BINARY.sub(lambda _: binary, kept, count=1)

    def _values(self, name: str, start: int, count: int) -> Any:
        if not count:
            return np.empty(0)
        dataset = self._dataset(name)
        if not 0 <= start <= start + count <= len(dataset):
            raise ValueError(f"{name} has {len(dataset):,} values, and {count:,} are wanted from {start:,}")
        self._unpacked += count * dataset.dtype.itemsize
        limits.check_unpacked(self.name, "HDF5 data", self._unpacked, self._stored, "convert it to mzML")
        return dataset[start : start + count]

    def _dataset(self, name: str) -> Any:
        if name not in self._datasets:
            # HDF5 can point into other files, which are never opened.
            is_inside = "/" not in name and isinstance(
                self._file.get(name, getlink=True), self._h5py.HardLink
            )
            dataset = self._file[name] if is_inside else None
            if not isinstance(dataset, self._h5py.Dataset) or dataset.external or dataset.is_virtual:
                raise ValueError(f'it holds no dataset "{name}"')
            self._datasets[name] = dataset
        return self._datasets[name]


def _term(accession: str, name: str) -> bytes:
    return f'<cvParam cvRef="MS" accession="{accession}" name="{name}" value=""/>'.encode()
