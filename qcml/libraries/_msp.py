"""MSP, as NIST, Prosit and others write it, and SpectraST's sptxt."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from qcml import proforma
from qcml._core.errors import Malformed
from qcml._io.text import Text
from qcml.chemistry._marks import DECOY_ACCESSION
from qcml.libraries._entry import Entry
from qcml.libraries._text import Line, charge_of, number, peptidoform_of, read_peaks, refuse_cut
from qcml.proforma._engines.modifications import usual_position
from qcml.proforma._engines.peptides import parse_spelling

_FIELD = re.compile(r"([A-Za-z][^:]*):(.*)")
_COMMENT = re.compile(r'([^\s="]+)(?:=(?:"([^"]*)"|(\S*)))?')
# AAC[160]K/2, or NIST's AACK/2_1(2,C,CAM)_46eV
_NAME = re.compile(r"(?:DECOY_)?([^/\s]*[A-Z][^/]*)/([0-9]{1,2})(?![0-9]).*")
_TAGS = re.compile(r"^n(?=\[)|c(?=\[[^\]]*\]$)|\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)|[-+][0-9.]*|_")
_MODIFICATION = re.compile(r"(-?[0-9]+),([^,]),(.+)")
_FURTHEST_PRECURSOR = 2.0
"""In m/z. It allows for average masses and for a neighbouring isotope."""


@dataclass
class _Record:
    line: int
    fields: dict[str, str] = field(default_factory=dict)
    peaks: list[Line] = field(default_factory=list)


def read_msp(text: Text) -> Iterator[Entry]:
    file = text.source.name
    record = None
    for line, content in enumerate(map(str.strip, text.lines()), 1):
        if not content or content[0] in "#\x1a":
            continue
        found = _FIELD.match(content) if content[0].isalpha() else None
        if found:
            key = re.sub(r"[ _]", "", found[1].lower())
            if record is None or "numpeaks" in record.fields:
                if record:
                    yield _entry(file, record)
                record = _Record(line)
            record.fields.setdefault(key, found[2].strip())
        elif record and "numpeaks" in record.fields:
            record.peaks += _peaks_on(line, content)
        else:
            raise Malformed(
                file, f'"{content[:40]}" is no "key: value" line, and follows no "Num peaks"', line
            )
    if record:
        if "numpeaks" not in record.fields:
            raise Malformed(
                file, 'the file ends before the "Num peaks" of the entry that begins here', record.line
            )
        refuse_cut(file, record.line, record.fields["numpeaks"], len(record.peaks))
        yield _entry(file, record)


def _peaks_on(line: int, content: str) -> list[Line]:
    """Libraries of small molecules put several peaks on a line, with semicolons between them."""
    if ";" in content and not content.strip("0123456789.eE+-; \t"):
        return [(line, peak) for peak in content.split(";") if peak.strip()]
    return [(line, content)]


def _entry(file: str, record: _Record) -> Entry:
    fields = record.fields
    text = fields.get("comment") or fields.get("comments", "")
    comment = {key.lower(): quoted or bare for key, quoted, bare in _COMMENT.findall(text)}
    name = fields.get("name", "")
    named = _NAME.fullmatch(name)
    charge = charge_of(named[2] if named else None, fields.get("charge"), comment.get("charge"))
    # NIST's Parent is, in older libraries, an average mass.
    precursor_mz = number(comment.get("mz_exact"), fields.get("precursormz"), comment.get("parent"))
    proteins = _proteins(comment.get("protein", ""))
    decoy = _is_decoy(name, comment, proteins)
    peptidoform = _peptidoform(named[1], comment.get("mods")) if named else None
    if peptidoform and not decoy and _contradicts(peptidoform, charge, precursor_mz):
        peptidoform = None
    return Entry(
        name=name,
        peptidoform=peptidoform,
        charge=charge,
        precursor_mz=precursor_mz,
        usi=comment.get("usi") or fields.get("usi") or None,
        decoy=decoy,
        proteins=proteins,
        **read_peaks(file, record.peaks),
    )


def _proteins(text: str) -> tuple[str, ...]:
    """NIST gives one with its description. SpectraST gives a count and a list."""
    if not text.strip():
        return ()
    first = text.split()[0]
    if re.match(r"[0-9]+/", first):
        return tuple(each for each in first.split("/") if each and not each.isdecimal())
    return (first,)


def _is_decoy(name: str, comment: dict[str, str], proteins: tuple[str, ...]) -> bool:
    if comment.get("decoy", "0").lower() in ("", "1", "true", "yes"):
        return True
    if any(
        each.upper().startswith("DECOY")
        for each in (name, comment.get("remark", ""), comment.get("spec", ""))
    ):
        return True
    return bool(proteins) and all(re.search(DECOY_ACCESSION, each) for each in proteins)


def _peptidoform(written: str, mods: str | None) -> str | None:
    sequence = _TAGS.sub("", written)
    if not re.fullmatch("[A-Z]+", sequence):
        return None
    if not mods or mods == "0":
        return peptidoform_of(written.replace("M(O)", "M[Oxidation]"))
    tags = [""] * (len(sequence) + 2)
    for item in _listed(mods) or [""]:
        placed = _placed(sequence, item)
        if placed is None:
            return None
        tags[placed[0]] += f"[{placed[1]}]"
    body = "".join(residue + tag for residue, tag in zip(sequence, tags[1:], strict=False))
    return peptidoform_of("-".join(part for part in (tags[0], body, tags[-1]) if part))


def _listed(mods: str) -> list[str]:
    """Either 2/0,A,Acetyl/4,C,CAM or 2(0,A,Acetyl)(4,C,CAM)."""
    rest = mods.lstrip("0123456789")
    if rest.startswith("("):
        return rest[1:-1].split(")(")
    return re.split(r"/(?=-?[0-9]+,)", rest)[1:]


def _placed(sequence: str, item: str) -> tuple[int, str] | None:
    """A position as ProForma counts it, and a tag. MSP counts from 0, and SpectraST's termini are -1 and -2."""
    found = _MODIFICATION.fullmatch(item)
    if not found:
        return None
    index = int(found[1])
    if index < -2 or index >= len(sequence) or (index >= 0 and sequence[index] != found[2]):
        return None
    position = {-1: 0, -2: len(sequence) + 1}.get(index, index + 1)
    try:
        identifier = parse_spelling(f"{sequence[max(index, 0)]}[{found[3]}]")[1][0][1]
    except (ValueError, IndexError):
        return None
    return usual_position(sequence, position, identifier), identifier.removeprefix("CHEMMOD:")


def _contradicts(peptidoform: str, charge: int | None, precursor_mz: float | None) -> bool:
    """Some exports leave modifications out, or use a name for another mass than Unimod does."""
    if not charge or charge < 0 or not precursor_mz:
        return False
    expected = proforma.parse(f"{peptidoform}/{charge}").ions[0].mz()
    return expected is not None and abs(expected - precursor_mz) > _FURTHEST_PRECURSOR
