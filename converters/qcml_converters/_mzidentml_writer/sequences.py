"""The SequenceCollection."""

from collections.abc import Iterator

from qcml.chemistry import DECOY_COLUMN, modification_mass
from qcml.mztab import Modification, MzTab
from qcml_converters._mzidentml_writer.markup import Markup
from qcml_converters._mzidentml_writer.table import PLACE, PROTEIN, Table, cells, only_position

_UNKNOWN_MODIFICATION, _DESCRIPTION = "MS:1001460", "MS:1001088"
Database = tuple[str | None, str | None]
"""A name and a version."""


def sequence_collection(
    document: MzTab, table: Table, databases: dict[Database, str], xml: Markup
) -> Iterator[str]:
    yield "<SequenceCollection>\n"
    descriptions = {}
    if "PRT" in document:
        columns = ("accession", "description")
        descriptions = dict(cells(document["PRT"], columns).select(columns).drop_nulls().iter_rows())
    proteins = table.placed.unique("protein", keep="first", maintain_order=True)
    for number, accession, name, version in proteins.select("protein", *PROTEIN).iter_rows():
        children = [xml.term(_DESCRIPTION, descriptions[accession])] if accession in descriptions else []
        database = databases[name, version]
        yield xml.element(
            "DBSequence", children, id=f"protein_{number}", accession=accession, searchDatabase_ref=database
        )
    peptides = table.rows.unique("peptide", keep="first", maintain_order=True)
    for number, sequence, cell in peptides.select("peptide", "sequence", "modifications").iter_rows():
        children = [
            f"<PeptideSequence>{sequence}</PeptideSequence>\n",
            *_modifications(sequence, table.modifications[cell], xml),
        ]
        yield xml.element("Peptide", children, id=f"peptide_{number}")
    evidence = table.placed.unique("evidence", keep="first", maintain_order=True)
    if unknown := evidence[DECOY_COLUMN].null_count():
        xml.note("assumed", "a peptide without a decoy flag is a target, as mzIdentML reads it", unknown)
    for number, peptide, protein, is_decoy, *place in evidence.select(
        "evidence", "peptide", "protein", DECOY_COLUMN, *PLACE
    ).iter_rows():
        yield xml.element(
            "PeptideEvidence",
            id=f"evidence_{number}",
            peptide_ref=f"peptide_{peptide}",
            dBSequence_ref=f"protein_{protein}",
            **dict(zip(PLACE, place, strict=True)),
            isDecoy=is_decoy,
        )
    yield "</SequenceCollection>\n"


def modification_term(identifier: str, xml: Markup) -> tuple[str, float | None]:
    """A cvParam and the mass shift. What has no term is kept as the value of "unknown modification"."""
    mass = modification_mass(identifier, xml.known)
    term = xml.term(identifier) if xml.is_term(identifier) else xml.term(_UNKNOWN_MODIFICATION, identifier)
    return term, None if mass is None else round(mass, 6)


def _modifications(sequence: str, cell: list[Modification] | str | None, xml: Markup) -> list[str]:
    if isinstance(cell, str):
        xml.note(
            "carried",
            'a peptide\'s modifications do not parse, and are the text of an "unknown modification"',
        )
        return [xml.element("Modification", [xml.term(_UNKNOWN_MODIFICATION, cell)])]
    modifications, substitutions = [], []
    for each in cell or ():
        if not each.identifier:
            continue
        position = only_position(each)
        residue = sequence[position - 1] if position and 0 < position <= len(sequence) else None
        new = each.identifier.removeprefix("SUBST:")
        if residue and new != each.identifier and len(new) == 1 and "A" <= new <= "Z":
            substitutions.append(
                xml.element(
                    "SubstitutionModification",
                    originalResidue=residue,
                    replacementResidue=new,
                    location=position,
                )
            )
        else:
            term, mass = modification_term(each.identifier, xml)
            modifications.append(
                xml.element(
                    "Modification", [term], location=position, residues=residue, monoisotopicMassDelta=mass
                )
            )
    return modifications + substitutions
