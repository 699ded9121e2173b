"""The ways in which tables spell modified peptides. What cannot be read raises ValueError."""

import re
from functools import cache

import qcml_cv
from qcml.proforma._engines.modifications import (
    C_TERM,
    MASS,
    N_TERM,
    Modifications,
    Placed,
    site_at,
    usual_position,
)
from qcml.proforma._error import ProFormaError
from qcml.proforma._parser import parse

FLANKED = r"^([A-Z_*-]+)\.(.*[A-Za-z].*)\.([A-Z_*-]+)$"
_TAG = r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]|\(((?:[^()]|\([^()]*\))*)\)|([+-][0-9]+(?:\.[0-9]+)?)"
_TOKEN = re.compile(rf"([A-Z]+)|{_TAG}|([nc](?=[\[(])|[-.])|(.)")
_ONLY_PROFORMA = re.compile(r"^[<{]|\]\?|\]\^|#[^\]]*\]|\)\[")
_COMET_ITEM = re.compile(rf"([0-9]+)_([SV])_({MASS.pattern})(?:_([nNcC]))?")
_FRAGGER_ITEM = re.compile(rf"(?:([0-9]+)[A-Z]|([NC])-term) ?\(({MASS.pattern})\)", re.IGNORECASE)
_MZTAB_ITEM = re.compile(r"([0-9]+)-((?:UNIMOD|MOD|CHEMMOD):\S+)")
# Proteome Discoverer's C3(Carbamidomethyl), and MS Amanda's C3(Carbamidomethyl|57.021464|fixed)
_NAMED_ITEM = re.compile(
    rf"(?:[A-Z]([0-9]+)|([NC])-Term(?:\(Prot\))?)\((.+?)(?:\|({MASS.pattern})\|(fixed|variable))?\)",
    re.IGNORECASE,
)
# PeptideShaker's NH2-PEPM<ox>K-COOH
_WITH_ENDS = re.compile(r"([^<>]+?)-((?:[A-Z](?:<[^<>]+>)*)+)-(COOH|[a-z][^<>]*)")
_CYCLISED = {"Q": "UNIMOD:28", "E": "UNIMOD:27", "C": "UNIMOD:385"}
LISTED = (
    r"(?i)^(?:[A-Z][0-9]+\(|[^@]+@.* at -?[0-9]|"
    r"[0-9]+_[SV]_|[0-9]+[A-Z] ?\(|[NC]-term ?\(|[0-9]+-(?:UNI|CHEM)?MOD:|[0-9]+\|[^|])"
)
"""The start of a modifications cell that gives positions."""


def read_peptide(text: str, *, names: bool = False) -> str:
    """Turn a peptide as a search engine writes it into ProForma.

    Flanking residues and a charge are left out. A mass that has a sign, or fits no usual modification, stays a mass
    shift. An unknown name stays as it is.

    Args:
        text: For example `K.PEPM[147]K.A`.
        names: Whether to write modifications by name instead of by accession.

    Returns:
        ProForma, such as `PEPM[UNIMOD:35]K`.

    Raises:
        ValueError: If the text is not a peptide in a known spelling.
    """
    if _ONLY_PROFORMA.search(bare := _bare(text)):
        return bare
    return _as_proforma(*parse_spelling(text), names)


def spell_listed(sequence: str, listed: str) -> str:
    """ProForma for a sequence and its modifications cell. A cell that cannot be read stays whole, as a remark."""
    try:
        placed = parse_listed(sequence, listed, _of_any_source())
        return _as_proforma(sequence, placed, names=False)
    except (ValueError, IndexError):
        return f"[INFO:{listed}]?{sequence}"


def _as_proforma(sequence: str, placed: list[Placed], names: bool) -> str:
    tags = [""] * (len(sequence) + 2)
    for position, identifier in placed:
        term = qcml_cv.load().get(identifier) if names else None
        tags[int(position)] += f"[{term.name if term else identifier.removeprefix('CHEMMOD:')}]"
    body = "".join(residue + tag for residue, tag in zip(sequence, tags[1:], strict=False))
    return "-".join(part for part in (tags[0], body, tags[-1]) if part)


def parse_spelling(text: str) -> tuple[str, list[Placed]]:
    """For a peptide on its own, with or without flanks and charge."""
    bare = _bare(text)
    if bare.isalpha() and bare.isascii():
        return bare.upper(), []
    if not _WITH_ENDS.fullmatch(bare):
        # Residues may be in lower case, but n[ and c[ at the ends are termini.
        bare = re.sub(rf"{_TAG}|^n(?=[\[(])|c(?=\[[^\]]*\]$)|([a-z])", _in_capitals, bare)
    return parse_peptide(bare, _of_any_source())


def _in_capitals(part: re.Match[str]) -> str:
    return part[0].upper() if part[4] else part[0]


@cache
def _of_any_source() -> Modifications:
    return Modifications(lambda kind, message: None, keeps_names=True)


def _bare(text: str) -> str:
    flanked = re.fullmatch(r"[A-Za-z_*-]\.(.*[A-Za-z].*)\.[A-Za-z_*-]", text.strip())
    bare = re.sub(r"/[0-9]+$", "", flanked[1] if flanked else text.strip()).strip("_")
    return re.sub(r"\{([^{}]*)\}", r"[\1]", bare) if not bare.startswith("{") else bare


def parse_peptide(text: str, known: Modifications) -> tuple[str, list[Placed]]:
    """The sequence and modifications of a peptide without flanks or charge."""
    if _ONLY_PROFORMA.search(text):
        return _from_proforma(text, known)
    if ends := _WITH_ENDS.fullmatch(text):
        first, last = ("" if end in ("NH2", "COOH") else f"[{end}]" for end in (ends[1], ends[3]))
        if first == "[pyro]":
            first = f"[{_CYCLISED.get(ends[2][0], 'cyclised')}]"
        body = re.sub(r"<([^<>]+)>", lambda tags: "".join(f"[{tag}]" for tag in tags[1].split(",")), ends[2])
        text = first + body + (last and f"-{last}")
    sequence, beyond = "", False
    tags: list[tuple[int, str]] = []
    for residues, square, round_, bare, mark, other in _TOKEN.findall(text):
        if other or (residues and beyond):
            raise ValueError(f'"{other or residues}" is neither a residue nor a modification in brackets')
        if residues:
            sequence += residues
        elif mark:
            beyond = bool(sequence)
        else:
            tags.append((len(sequence) + beyond, square or round_ or bare))
    if not sequence:
        raise ValueError("it has no residues")
    return sequence, [_tagged(sequence, position, tag, known) for position, tag in tags]


def parse_listed(sequence: str, text: str, known: Modifications) -> list[Placed]:
    """A modifications cell with positions. AlphaDIA's two cells come as `Oxidation@M;Acetyl@Any_N-term at 3;0`."""
    if found := re.fullmatch(r"(.+@.+) at (-?[0-9][-0-9;.]*)", text):
        sites = (len(sequence) + 1 if float(each) == -1 else int(float(each)) for each in found[2].split(";"))
        names = (each.partition("@")[0] for each in found[1].split(";"))
        return [_tagged(sequence, at, name, known) for at, name in zip(sites, names, strict=True)]
    if re.match(r"-?[0-9]+\|", text):
        parts = text.split("|")
        positions = (len(sequence) + 1 if each == "-1" else int(each) for each in parts[::2])
        return [_tagged(sequence, at, tag, known) for at, tag in zip(positions, parts[1::2], strict=True)]
    return [_listed_item(sequence, item.strip(), known) for item in re.split("[,;]", text) if item.strip()]


def _listed_item(sequence: str, item: str, known: Modifications) -> Placed:
    ends = {"n": 0, "c": len(sequence) + 1}
    if found := _COMET_ITEM.fullmatch(item):
        position = ends[found[4].lower()] if found[4] else int(found[1])
        placed = _tagged(sequence, position, _signed(found[3]), known)
        known.declare(placed[1], site_at(sequence, int(placed[0])), fixed=found[2] == "S")
        return placed
    if found := _FRAGGER_ITEM.fullmatch(item):
        return _tagged(
            sequence, ends[found[2].lower()] if found[2] else int(found[1]), _signed(found[3]), known
        )
    if found := _MZTAB_ITEM.fullmatch(item):
        return known.place(sequence, int(found[1]), found[2])
    if found := _NAMED_ITEM.fullmatch(item):
        position = ends[found[2].lower()] if found[2] else int(found[1])
        is_known = not found[4] or known.by_name(found[3], site_at(sequence, position))
        placed = _tagged(sequence, position, found[3] if is_known else _signed(found[4]), known)
        if found[5]:
            known.declare(placed[1], site_at(sequence, int(placed[0])), fixed=found[5].lower() == "fixed")
        return placed
    raise ValueError(f'"{item}" is not written like 3_V_15.9949, 3M(15.9949) or 3-UNIMOD:35')


def _signed(mass: str) -> str:
    return mass if mass[0] in "+-" else f"+{mass}"


def _tagged(sequence: str, position: int, tag: str, known: Modifications) -> Placed:
    if position > len(sequence) + 1:
        raise ValueError(f"position {position} lies beyond {sequence}")
    # Tools differ on whether a change at an end belongs to the terminus or to its residue.
    other = {len(sequence): C_TERM, 1: N_TERM, 0: sequence[0]}.get(position, "")
    identifier = known.by_tag(tag, site_at(sequence, position), other)
    if position in (1, len(sequence)) and MASS.fullmatch(tag):
        position = usual_position(sequence, position, identifier)
    return known.place(sequence, position, identifier)


def _from_proforma(text: str, known: Modifications) -> tuple[str, list[Placed]]:
    try:
        ions = parse(text).ions
    except ProFormaError as error:
        raise ValueError(str(error)) from None
    if len(ions) > 1 or len(ions[0].chains) > 1 or ions[0]._isotopes:
        raise ValueError("mzTab has no place for mixtures, cross-linked chains or global isotope labels")
    chain = ions[0].chains[0]
    placed: list[Placed] = []
    for each in (each for each in chain.modifications if each.tag):
        if each.span:
            sites = list(range(each.span[0], each.span[1] + 1))
        else:
            group = [other for other in chain.modifications if each.label and other.label == each.label]
            sites = [other.position for other in group or [each] if other.position is not None]
        if sites:
            identifier = _tagged(chain.sequence, each.position or sites[0], each.tag, known)[1]
            placed.append((sites[0] if len(sites) == 1 else "|".join(map(str, sites)), identifier))
            for site in sites:
                known.place(chain.sequence, site, identifier)
        else:
            placed += [known.place(chain.sequence, None, known.by_tag(each.tag, ""))] * each.count
    return chain.sequence, placed
