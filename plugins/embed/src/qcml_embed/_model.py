"""A trained model and its file: a NumPy archive of plain numbers, so that loading it runs no code."""

import hashlib
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from qcml import ReadError
from qcml.spectra import PackedPeaks
from qcml_embed._features import HIGHEST_MZ, LOWEST_MZ, Encoded, Flags, Ions, Numbers, Singles
from qcml_embed._network import Weights, embeddings, shapes

FORMAT_VERSION = 1
_VERSION_KEY = "qcml_embed_format"
_LARGEST = 500_000_000
_AT_ONCE = 8192


@dataclass(frozen=True)
class Model:
    weights: Weights
    references: PackedPeaks
    fragment_error: float
    seen: Numbers
    """Digests of the sequences that shaped it, so that it is never judged on them."""
    radius: float | None = None
    """What the 1% rule gave on the spectra that it was trained with."""

    def embed(self, ions: Ions) -> Singles:
        rows = np.arange(len(ions.mz))
        parts = (ions.take(rows[start : start + _AT_ONCE]) for start in range(0, len(rows), _AT_ONCE))
        encoded = (Encoded(part, self.references, self.fragment_error) for part in parts)
        return np.concatenate([embeddings(self.weights, each) for each in encoded])

    def has_seen(self, sequences: Iterable[str]) -> Flags:
        return np.isin(digests(sequences), self.seen)

    def write(self, stream: IO[bytes]) -> None:
        arrays: dict[str, Any] = {
            _VERSION_KEY: np.int64(FORMAT_VERSION),
            "reference_mz": self.references.mz,
            "reference_intensity": self.references.intensity,
            "reference_offsets": self.references.offsets,
            "fragment_error": np.float64(self.fragment_error),
            "seen": self.seen,
            "radius": np.float64(self.radius or 0),
        }
        np.savez(stream, **arrays, **self.weights)


def digests(sequences: Iterable[str]) -> Numbers:
    return np.frombuffer(b"".join(hashlib.sha256(each.encode()).digest()[:8] for each in sequences), "<i8")


def read_model(path: Path) -> Model:
    name, arrays = str(path), _arrays(path)

    def array(key: str, kind: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
        found = arrays.get(key)
        if found is None or found.dtype.kind != kind or not np.isfinite(found).all():
            raise ReadError(
                name, f'the model is damaged: "{key}" is missing, or holds other than its numbers'
            )
        if found.shape != ((found.size,) if shape is None else shape):
            raise ReadError(name, f'the model is damaged: "{key}" has the shape {found.shape}')
        return found

    if _VERSION_KEY not in arrays:
        raise ReadError(name, "this is no model that embed has saved")
    if (version := int(array(_VERSION_KEY, "i", ()))) != FORMAT_VERSION:
        raise ReadError(
            name, f"the model has format version {version}; install a newer qcml-embed to read it"
        )
    mz, offsets = array("reference_mz", "f"), array("reference_offsets", "i")
    intensity = array("reference_intensity", "f", mz.shape)
    is_whole = (
        len(offsets) > 4 and offsets[0] == 0 and offsets[-1] == len(mz) and (np.diff(offsets) > 0).all()
    )
    if not is_whole or not ((mz >= LOWEST_MZ) & (mz <= HIGHEST_MZ) & (intensity > 0)).all():
        raise ReadError(name, "the model is damaged: its reference spectra are not whole")
    error, radius = float(array("fragment_error", "f", ())), float(array("radius", "f", ()))
    if not 0 < error <= 1 or radius < 0:
        raise ReadError(name, "the model is damaged: its fragment error or radius is out of range")
    weights = {
        key: array(key, "f", shape).astype(np.float32) for key, shape in shapes(len(offsets) - 1).items()
    }
    return Model(weights, PackedPeaks(mz, intensity, offsets), error, array("seen", "i"), radius or None)


def _arrays(path: Path) -> dict[str, np.ndarray]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST:
                raise ReadError(str(path), "this is no model: it unpacks to more than 500 MB")
            return {
                entry.removesuffix(".npy"): np.lib.format.read_array(archive.open(entry), allow_pickle=False)
                for entry in archive.namelist()
            }
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, MemoryError, RuntimeError) as error:
        raise ReadError(
            str(path), f"this is no model that embed has saved, or it is damaged ({error})"
        ) from None
