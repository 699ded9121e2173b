"""The text form of mzSpecLib 1.0."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import qcml_cv
from qcml import proforma
from qcml._core.errors import Malformed, WriteError
from qcml._io.atomic import Destination, open_output
from qcml._io.text import Text
from qcml.libraries._entry import Entry
from qcml.libraries._text import (
    Line,
    charge_of,
    is_proforma,
    number,
    one_line,
    peak_lines,
    read_peaks,
    refuse_cut,
    without_charge,
)

_NAME, _USI, _PEAK_COUNT, _CHARGE = "MS:1003061", "MS:1003063", "MS:1003059", "MS:1000041"
_ION, _SEQUENCE, _PROTEIN, _MASS = "MS:1003270", "MS:1003169", "MS:1000885", "MS:1001117"
_PRECURSOR, _SELECTED, _THEORETICAL = "MS:1003208", "MS:1000744", "MS:1003053"
_ORIGIN, _SET, _TIME, _UNIT = "MS:1003072", "MS:1003212", "MS:1000894", "UO:0000000"
_DECOY_ORIGINS = ("MS:1003192", "MS:1003193", "MS:1003194", "MS:1003195", "MS:1003196")
_SECONDS = {"UO:0000010": 1, "UO:0000031": 60}
_IN_FIELDS = (_NAME, _USI, _PEAK_COUNT, _CHARGE, _PRECURSOR, _SET, _TIME)
_SECTION = re.compile(r"<\s*(AttributeSet\s+)?([A-Za-z]+)[^=>]*(?:=([^>]*))?>", re.IGNORECASE)
_ATTRIBUTE = re.compile(r'(?:\[([0-9]+)\])?([A-Za-z]+:\w+)\|(?:"[^"]*"|[^=]*)=(.*)')


class _Attribute(NamedTuple):
    group: str | None
    accession: str
    value: str


_Sets = dict[tuple[str, str], list[_Attribute]]
"""By the kind of section that they are for, and their name."""


@dataclass
class _Record:
    line: int
    spectrum: list[_Attribute] = field(default_factory=list)
    analytes: list[list[_Attribute]] = field(default_factory=list)
    peaks: list[Line] = field(default_factory=list)
    has_peaks: bool = False


def read_mzspeclib(text: Text) -> Iterator[Entry]:
    file = text.source.name
    sets: _Sets = {}
    record, in_peaks = None, False
    attributes: list[_Attribute] = []
    for line, content in enumerate(map(str.strip, text.lines()), 1):
        if not content or content[0] in "#\x1a":
            continue
        if content[0] == "<" and (section := _SECTION.match(content)):
            kind = section[2].lower()
            attributes, in_peaks = [], kind == "peaks"
            if section[1]:
                sets[kind, (section[3] or "").strip()] = attributes
            elif kind == "spectrum":
                if record:
                    yield _entry(file, record, sets)
                record = _Record(line, attributes)
            elif record and kind == "analyte":
                record.analytes.append(attributes)
            elif record and in_peaks:
                record.has_peaks = True
        elif record and in_peaks:
            record.peaks.append((line, content))
        elif found := _ATTRIBUTE.match(content):
            attributes.append(_Attribute(found[1], found[2], found[3].strip().strip('"')))
    if record:
        if not record.has_peaks:
            raise Malformed(
                file, "the file ends before the <Peaks> of the entry that begins here", record.line
            )
        refuse_cut(file, record.line, _first(record.spectrum).get(_PEAK_COUNT), len(record.peaks))
        yield _entry(file, record, sets)


def _with_sets(own: list[_Attribute], kind: str, sets: _Sets) -> list[_Attribute]:
    """In order of precedence: the section's own, those of the sets that it names from the last, those for all."""
    attributes = list(own)
    for name in [*(each.value for each in reversed(own) if each.accession == _SET), "all"]:
        for each in sets.get((kind, name), ()):
            attributes.append(each._replace(group=each.group and f"{name} {each.group}"))
    return attributes


def _first(attributes: list[_Attribute]) -> dict[str, str]:
    return {each.accession: each.value for each in reversed(attributes)}


def _entry(file: str, record: _Record, sets: _Sets) -> Entry:
    of_spectrum = _with_sets(record.spectrum, "spectrum", sets)
    of_analyte = _with_sets(record.analytes[0], "analyte", sets) if record.analytes else []
    values = _first(of_spectrum + of_analyte)
    written, charge = without_charge(values.get(_ION) or values.get(_SEQUENCE, ""))
    further = _first([each for each in of_spectrum if not each.group and each.accession not in _IN_FIELDS])
    return Entry(
        name=values.get(_NAME, ""),
        peptidoform=written if is_proforma(written) else None,
        charge=charge_of(charge, values.get(_CHARGE)),
        precursor_mz=number(values.get(_PRECURSOR), values.get(_SELECTED), values.get(_THEORETICAL)),
        usi=values.get(_USI),
        decoy=_is_decoy(of_spectrum),
        proteins=tuple(each.value for each in of_analyte if each.accession == _PROTEIN),
        time=_time(of_spectrum),
        attributes=dict(reversed(further.items())),
        **read_peaks(file, record.peaks, "\t"),
    )


def _is_decoy(attributes: list[_Attribute]) -> bool:
    return any(each.accession == _ORIGIN and each.value.startswith(_DECOY_ORIGINS) for each in attributes)


def _time(attributes: list[_Attribute]) -> float | None:
    """A time without a unit could be in either."""
    units = {each.group: each.value[:10] for each in attributes if each.group and each.accession == _UNIT}
    for each in attributes:
        seconds = _SECONDS.get(units.get(each.group or "", ""))
        if each.accession == _TIME and seconds and (value := number(each.value)):
            return value * seconds
    return None


def write_mzspeclib(entries: Iterable[Entry], destination: Destination, *, name: str = "library") -> None:
    """Write a library in the text form of mzSpecLib 1.0.

    Args:
        entries: The spectra, which are taken one at a time. Annotations are written as they are, and the format
            wants them in mzPAF. A value in `attributes` may be the accession of a term.
        destination: A path, which is written atomically and gzipped if it ends in `.gz`, or an open file.
        name: The library's name and identifier.

    Raises:
        WriteError: A peptidoform is not ProForma, or an attribute's accession is not known.
    """
    header = [("MS:1003186", "1.0"), ("MS:1003188", name), ("MS:1003187", name)]
    with open_output(destination) as stream:
        stream.write("\n".join(["<mzSpecLib>", *_lines(header), ""]).encode())
        for key, entry in enumerate(entries, 1):
            lines = [f"<Spectrum={key}>", *_spectrum(entry), *_analyte(entry), "<Peaks>", *_peaks(entry)]
            stream.write("\n".join([*lines, "", ""]).encode())


def _lines(attributes: Iterable[tuple[str, object]], group: int | None = None) -> Iterator[str]:
    terms = qcml_cv.load()
    for accession, value in attributes:
        term = terms.get(accession)
        if term is None:
            raise WriteError(f"{accession} is in no known vocabulary, and so cannot be an attribute")
        if value is None:
            continue
        text = one_line(str(value))
        if re.fullmatch(r"(?:MS|UO):[0-9]{7}", text) and (named := terms.get(text)):
            text = f"{text}|{named.name}"
        yield f"{f'[{group}]' if group else ''}{accession}|{term.name}={text}"


def _spectrum(entry: Entry) -> Iterator[str]:
    further = {key: value for key, value in entry.attributes.items() if key not in _IN_FIELDS}
    if entry.decoy and not further.get(_ORIGIN, "").startswith(_DECOY_ORIGINS):
        further[_ORIGIN] = _DECOY_ORIGINS[0]
    yield from _lines([(_NAME, entry.name), (_PRECURSOR, entry.precursor_mz), *further.items()])
    yield from _lines([(_CHARGE, entry.charge), (_USI, entry.usi), (_PEAK_COUNT, len(entry.mz))])
    if entry.time is not None:
        yield from _lines([(_TIME, entry.time), (_UNIT, "UO:0000010")], group=1)


def _analyte(entry: Entry) -> Iterator[str]:
    if entry.peptidoform is None:
        return
    try:
        mass = proforma.parse(entry.peptidoform).ions[0].mass()
    except proforma.ProFormaError as error:
        raise WriteError(f'the peptidoform of "{entry.name}" is not ProForma: {error}') from None
    notation = (
        (_ION, f"{entry.peptidoform}/{entry.charge}") if entry.charge else (_SEQUENCE, entry.peptidoform)
    )
    yield "<Analyte=1>"
    yield from _lines([notation, (_CHARGE, entry.charge), (_MASS, mass and round(mass, 6))])
    for group, protein in enumerate(entry.proteins, 1):
        yield from _lines([(_PROTEIN, protein)], group)


def _peaks(entry: Entry) -> list[str]:
    lines = peak_lines(entry.mz, entry.intensity, "\t")
    if entry.annotations is None:
        return lines
    return [f"{line}\t{one_line(text) or '?'}" for line, text in zip(lines, entry.annotations, strict=True)]
