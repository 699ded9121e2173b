"""Decodes each binary array, which is what shows that it is whole and as long as it says."""

from collections.abc import Iterator
from functools import lru_cache

from qcml._core.limits import TooLarge
from qcml._findings.collector import Fault
from qcml._mzml.dialect import UNDECODED
from qcml.spectra._binary import Encoding, decode
from qcml.spectra._mzml_layout import Param, encoding_of

MAIN_ARRAYS = {"MS:1000514": "m/z", "MS:1000515": "intensity", "MS:1000595": "time"}
_EXTERNAL = "IMS:1000101"
_UNTYPED = encoding_of({})


@lru_cache(maxsize=256)
def _storage(accessions: tuple[str, ...], names: tuple[str, ...]) -> tuple[str | None, Encoding | str]:
    terms = {key: Param(key, name, "", None, None, True) for key, name in zip(accessions, names, strict=True)}
    kind = next((MAIN_ARRAYS[key] for key in accessions if key in MAIN_ARRAYS), None)
    if _EXTERNAL in terms:
        return kind, "its values are in another file, as in imzML"
    return kind, encoding_of(terms)


def array_faults(
    text: str, accessions: tuple[str, ...], names: tuple[str, ...], length: int | None
) -> Iterator[Fault]:
    kind, encoding = _storage(accessions, names)
    if not text and not length:
        return
    what = f"the {kind} array" if kind else "an array"
    if isinstance(encoding, str):
        code = "MZML_ARRAY_DAMAGED" if encoding == _UNTYPED else "MZML_NOT_CHECKED"
        yield Fault(code, f"{what} cannot be decoded: {encoding}", subject=kind)
        return
    try:
        decode(text.encode(), encoding, length)
    except TooLarge as error:
        yield Fault("LIMIT_EXCEEDED", f"{what} was not decoded: {error}", subject=UNDECODED)
    except ValueError as error:
        if "declare" in str(error):
            # Writers add noise and baseline arrays of other lengths, which most readers pass over.
            yield Fault(
                "MZML_ARRAY_LENGTH", f"{what} has the wrong length: {error}", None, kind, None, not kind
            )
        else:
            yield Fault("MZML_ARRAY_DAMAGED", f"{what} cannot be decoded: {error}", subject=kind)
