"""Interprets a <spectrum> or <chromatogram> element: which of its texts means what.

An element is split into its texts and a `Layout` that refers to them by position. Most spectra of a file
differ only in their texts, so they can share a layout.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcml._core.limits import DEEPEST, TooLarge
from qcml._io.xml import Element, local_name
from qcml.spectra import _numpress
from qcml.spectra._binary import Encoding
from qcml.spectra._zstd import Arrangement

Slot = int
"""A position among an element's texts."""
ABSENT: Slot = -1
"""The texts end with an empty one, which stands for everything that is absent."""

_SECONDS = {
    **dict.fromkeys(("UO:0000010", "MS:1000039", "second"), 1.0),
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute"), 60.0),
    **dict.fromkeys(("UO:0000028", "millisecond"), 1e-3),
    **dict.fromkeys(("UO:0000029", "microsecond"), 1e-6),
    **dict.fromkeys(("UO:0000032", "hour"), 3600.0),
}
DTYPES = {
    "MS:1000523": "<f8",
    "MS:1000521": "<f4",
    "MS:1000520": "<f2",
    "MS:1000519": "<i4",
    "MS:1000522": "<i8",
}
_NUMPRESS = {
    **dict.fromkeys(("MS:1002312", "MS:1002746", "MS:1003783"), _numpress.linear),
    **dict.fromkeys(("MS:1002313", "MS:1002747", "MS:1003784"), _numpress.positive_integer),
    **dict.fromkeys(("MS:1002314", "MS:1002748", "MS:1003785"), _numpress.short_logged_float),
}
_ZLIB = {"MS:1000574", "MS:1003088", "MS:1002746", "MS:1002747", "MS:1002748"}
_UNSUPPORTED = {"MS:1001479", "MS:1003089", "MS:1003090", "MS:1003826"}
_ZSTD: dict[str, Arrangement] = {
    **dict.fromkeys(("MS:1003780", "MS:1003783", "MS:1003784", "MS:1003785"), "plain"),
    "MS:1003781": "shuffled",
    "MS:1003782": "dictionary",
}
_STORAGE_TERMS = {"MS:1000576", *DTYPES, *_NUMPRESS, *_ZLIB, *_ZSTD, *_UNSUPPORTED}
_RADIATION_SPECTRA = {"MS:1000804", "MS:1000805", "MS:1000806", "MS:1000620"}
TIME_ARRAY = "MS:1000595"
_MAIN_ARRAYS = ("MS:1000514", "MS:1000515", TIME_ARRAY)


class Param(NamedTuple):
    """A cvParam, or a userParam with its name for a key."""

    key: str
    name: str
    value: str
    unit_accession: str | None
    unit_name: str | None
    is_term: bool


Groups = Mapping[str, list[Param]]


def params_of(element: Element, groups: Groups) -> Iterator[Param]:
    """The parameters among an element's children, with groups resolved."""
    for child in element:
        kind, get = local_name(child), child.get
        if kind in ("cvParam", "userParam", "softwareParam"):
            name, is_term = get("name", ""), kind != "userParam"
            key = get("accession", "").strip() if is_term else name
            yield Param(key, name, get("value", ""), get("unitAccession"), get("unitName"), is_term)
        elif kind == "referenceableParamGroupRef":
            if (reference := get("ref", "")) not in groups:
                raise ValueError(
                    f'it refers to the parameter group "{reference}", which the file does not define'
                )
            yield from groups[reference]


class PrecursorLayout(NamedTuple):
    mz: Slot
    charge: Slot
    intensity: Slot
    target: Slot
    lower: Slot
    upper: Slot
    parent: Slot
    level: Slot
    possible_charges: tuple[Slot, ...]
    limits: tuple[Slot, Slot] | None
    """Older files give the window's lowest and highest m/z in place of its offsets."""


@dataclass(frozen=True, slots=True)
class ArrayLayout:
    kind: Param
    label: Slot
    """The name of a non-standard array."""
    text: Slot
    length: Slot
    encoding: Encoding | str
    """How to decode the text, or why that cannot be done."""


class Layout:
    """`slot` gives the position for each text of the element. A ValueError says what is wrong with it."""

    def __init__(
        self,
        element: Element,
        groups: Groups,
        slot: Callable[[str | None], Slot],
        assume: Callable[[str], None],
    ) -> None:
        self.id = slot(element.get("id"))
        self.index = slot(element.get("index"))
        self.old_scan = slot(element.get("nativeID"))
        self.length = slot(element.get("defaultArrayLength"))
        self.precursors: list[PrecursorLayout] = []
        self.arrays: list[ArrayLayout] = []
        own: dict[str, Param] = {}
        nested: dict[str, Param] = {}
        self._walk(element, groups, slot, own, nested)
        self.terms = [param for param in own.values() if param.is_term]
        self.params = {key: slot(param.value) for key, param in (nested | own).items()}

        self.level = self.params.get("MS:1000511", ABSENT) if _RADIATION_SPECTRA.isdisjoint(own) else ABSENT
        self.implied_level = int("MS:1000579" in own and "MS:1000511" not in own)
        if "MS:1000580" in own and "MS:1000511" not in self.params:
            assume("an MSn spectrum that states no level is MS2")
            self.implied_level = 2
        time = own.get("MS:1000016") or own.get("MS:1000826")
        self.time = self.params[time.key] if time else ABSENT
        self.time_scale = seconds_in(time, assume) if time else 1.0
        injection = own.get("MS:1000927")
        self.injection_time = self.params.get("MS:1000927", ABSENT)
        self.injection_scale = 1000 * ((injection and _known_seconds(injection)) or 1e-3)
        self.polarity = 1 if "MS:1000130" in own else -1 if "MS:1000129" in own else None
        self.centroided = True if "MS:1000127" in own else False if "MS:1000128" in own else None
        self.by_kind = {array.kind.key: array for array in reversed(self.arrays)}

    def _walk(
        self,
        element: Element,
        groups: Groups,
        slot: Callable[[str | None], Slot],
        own: dict[str, Param],
        nested: dict[str, Param],
        depth: int = 1,
    ) -> None:
        """Collects parameters, the first of each key. Those of precursors and products go to `nested`."""
        if depth > DEEPEST:
            raise TooLarge(f"its elements are nested too deeply: the limit is {DEEPEST} levels")
        for param in params_of(element, groups):
            own.setdefault(param.key, param)
        for child in element:
            name = local_name(child)
            if name == "binaryDataArray":
                length = slot(child.get("arrayLength")) if child.get("arrayLength") else self.length
                self.arrays.append(_array(child, groups, slot, length))
                continue
            if name == "precursor":
                self.precursors.append(_precursor(child, groups, slot))
            if len(child):
                self._walk(
                    child,
                    groups,
                    slot,
                    nested if name in ("precursor", "product") else own,
                    nested,
                    depth + 1,
                )


def seconds_in(param: Param, assume: Callable[[str], None]) -> float:
    """How many seconds the unit of a time has."""
    if seconds := _known_seconds(param):
        return seconds
    if unit := param.unit_name or param.unit_accession:
        raise ValueError(f'its time has the unit "{unit}", which is no known unit of time')
    assume("times without a unit are in seconds")
    return 1.0


def _known_seconds(param: Param) -> float | None:
    name = (param.unit_name or "").lower().removesuffix("s")
    return _SECONDS.get(param.unit_accession or "") or _SECONDS.get(name)


def _precursor(element: Element, groups: Groups, slot: Callable[[str | None], Slot]) -> PrecursorLayout:
    def first(name: str) -> list[Param]:
        found = next(element.iter(f"{{*}}{name}"), None)
        return [] if found is None else list(params_of(found, groups))

    def value(params: list[Param], *keys: str) -> Slot:
        return next((slot(param.value) for key in keys for param in params if param.key == key), ABSENT)

    ion, window = first("selectedIon"), first("isolationWindow")
    limits = value(window, "MS:1000794"), value(window, "MS:1000793")
    # mzML 1.0 has the plain term "m/z" in both places.
    return PrecursorLayout(
        value(ion, "MS:1000744", "MS:1000040"),
        value(ion, "MS:1000041"),
        value(ion, "MS:1000042"),
        value(window, "MS:1000827", "MS:1000040"),
        value(window, "MS:1000828"),
        value(window, "MS:1000829"),
        slot(element.get("spectrumRef")),
        value([*window, *first("precursor")], "ms level", "MS:1000511"),
        tuple(slot(param.value) for param in ion if param.key == "MS:1000633"),
        None if ABSENT in limits else limits,
    )


def _array(element: Element, groups: Groups, slot: Callable[[str | None], Slot], length: Slot) -> ArrayLayout:
    terms = {param.key: param for param in params_of(element, groups) if param.is_term}
    others = [term for key, term in terms.items() if key not in _STORAGE_TERMS]
    unnamed = Param("", "array", "", None, None, True)
    kind = min(
        others, key=lambda term: (term.key not in _MAIN_ARRAYS, "array" not in term.name), default=unnamed
    )
    binary = next(element.iterchildren("{*}binary"), None)
    text = "" if binary is None else "".join([binary.text or "", *(each.tail or "" for each in binary)])
    return ArrayLayout(kind, slot(kind.value), slot(text), length, encoding_of(terms))


def encoding_of(terms: Mapping[str, Param]) -> Encoding | str:
    for key, term in terms.items():
        if key in _UNSUPPORTED or (key not in _STORAGE_TERMS and "compression" in term.name):
            return f'it is stored as "{term.name}" ({key}), which this toolkit does not read'
    numpress = next((_NUMPRESS[key] for key in terms if key in _NUMPRESS), None)
    dtype = next((DTYPES[key] for key in terms if key in DTYPES), "<f8" if numpress else None)
    if dtype is None:
        return "it does not say which type of number it holds"
    zstd = next((_ZSTD[key] for key in reversed(_ZSTD) if key in terms), None)
    return Encoding(np.dtype(dtype), not _ZLIB.isdisjoint(terms), numpress, zstd)
