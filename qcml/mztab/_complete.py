"""Adds to a document what its version requires and its content already tells."""

import re

import polars as pl

import qcml_cv
from qcml._core.locations import as_uri, has_scheme, is_uri
from qcml._core.notes import Notes
from qcml._model.terms import Parameter
from qcml.mztab._cells.syntax import NULL, parse_modifications, parse_params
from qcml.mztab._document import MzTab
from qcml.mztab._layout import Layout, element_of, generic, indices
from qcml.mztab._metadata import Metadata
from qcml.mztab._section import Section

_NONE_SEARCHED = {"fixed_mod": "MS:1002453", "variable_mod": "MS:1002454"}
_ID_COLUMNS = ("PSM_ID", "SML_ID", "SMF_ID", "SME_ID")


def completed_metadata(document: MzTab, notes: Notes) -> Metadata:
    layout = document._layout
    metadata = Metadata(layout)
    for key, text in document.metadata.lines():
        if generic(key) == "ms_run[n]-location" and text not in ("", NULL) and not _is_location(text, layout):
            notes.add("mended", "a run's path was written as a URI")
            text = as_uri(text)
        metadata._append(key, text)
    metadata.setdefault("mzTab-version", layout.version)
    if layout.is_m:
        _declare_vocabularies(document, metadata)
        return metadata
    is_quantitative = any(
        "_abundance_" in name for section in document.sections for name in section.text.columns
    )
    for key, value in (
        ("mzTab-mode", "Summary"),
        ("mzTab-type", "Quantification" if is_quantitative else "Identification"),
    ):
        if metadata.get(key) is None:
            metadata[key] = value
            if any(section.lines is not None for section in document.sections):  # it was read, not built
                notes.add("stand-in", f'"{value}" for {key}, which is not given')
    _declare_modifications(document, metadata, notes)
    return metadata


def _declare_modifications(document: MzTab, metadata: Metadata, notes: Notes) -> None:
    """ "None searched" is written only where no row speaks against it."""
    lacking = [element for element in _NONE_SEARCHED if not metadata.elements(element)]
    found = _modifications_in(document) if lacking else []
    declared = " ".join(text for key, text in metadata.lines() if re.search(r"_mod\[[0-9]+\]$", key))
    undeclared = [
        each for each in found if not each or not re.search(rf"{re.escape(each)}(?![0-9])", declared)
    ]
    for element in lacking:
        if not undeclared:
            if found:
                notes.add("stand-in", f'"none searched" for {element}[1], which is not given')
            metadata[f"{element}[1]"] = _NONE_SEARCHED[element]
        elif element == "variable_mod":
            for index, identifier in enumerate(filter(None, undeclared), 1):
                term = qcml_cv.load().get(identifier)
                metadata[f"{element}[{index}]"] = Parameter(
                    accession=identifier, name=term.name if term else identifier
                )
                notes.add(
                    "assumed",
                    f"{identifier}, which the rows have and the metadata does not declare, is variable",
                )


def completed_table(section: Section, metadata: Metadata, layout: Layout, notes: Notes) -> pl.DataFrame:
    """With the required columns that it lacks: numbers for IDs, else null."""
    defined: dict[str, set[int]] = {}
    for key in metadata:
        defined.setdefault(element_of(key), set()).update(indices(key)[:1])
    facts = {"always", str(metadata.get("mzTab-mode")), str(metadata.get("mzTab-type")), *defined}
    fields = layout.sections.get(section.name, {})
    wanted = [
        name for field in fields.values() if field.reason_required(facts) for name in field.names_for(defined)
    ]
    lacking = [name for name in wanted if name not in section.text.columns]
    table = section.text.with_columns(
        (_new_ids(section) if name in _ID_COLUMNS else pl.repeat(NULL, len(section))).alias(name)
        for name in lacking
    )
    for name in lacking if section.lines is not None else ():
        notes.add("stand-in", f"{'numbers' if name in _ID_COLUMNS else 'null'} for the missing column {name}")
    if not (lacking or layout.is_m or section.lines is None):
        return table  # 1.0 leaves the order free
    order = list(fields)

    def rank(name: str) -> tuple[int, ...]:
        if generic(name) not in order:
            return (len(order),)
        # In 1.0 a study variable's value, deviation and error stand together.
        if not layout.is_m and name.endswith("]") and "_study_variable[" in name:
            return (len(order) - 1, *indices(name), order.index(generic(name)))
        return (order.index(generic(name)), *indices(name))

    return table[sorted(table.columns, key=rank)]


def _new_ids(section: Section) -> pl.Expr:
    """A PSM has a row for each of its proteins, all with one ID."""
    row = pl.int_range(1, len(section) + 1)
    if section.name != "PSM" or "spectra_ref" not in section.text.columns:
        return row.cast(pl.String)
    match = [
        name
        for name in ("spectra_ref", "sequence", "modifications", "charge")
        if name in section.text.columns
    ]
    numbered = section.text.select(*match, row.alias("row"))
    first = pl.when(pl.col("spectra_ref") == NULL).then("row").otherwise(pl.col("row").min().over(match))
    return pl.lit(numbered.select(first.rank("dense")).to_series()).cast(pl.String)


def _is_location(text: str, layout: Layout) -> bool:
    """Only mzTab-M asks for a URI by RFC 3986."""
    return has_scheme(text) and (is_uri(text) or not layout.is_m)


def _modifications_in(document: MzTab) -> list[str]:
    """The identifiers in the rows. An empty one stands for a cell that cannot be read."""
    found: dict[str, None] = {}
    for section in document.sections:
        if section.name != "SML" and "modifications" in section.text.columns:
            for cell in section.text["modifications"].unique(maintain_order=True):
                try:
                    mods = () if cell in (NULL, "") else parse_modifications(cell)
                except ValueError:
                    found[""] = None
                else:
                    found |= {
                        mod.identifier: None
                        for mod in mods
                        if mod.identifier and "SUBST:" not in mod.identifier
                    }
    return list(found)


def _declare_vocabularies(document: MzTab, metadata: Metadata) -> None:
    texts = {text for _, text in metadata.lines() if "[" in text}
    for section in document.sections:
        for cells in section.text:
            if (field := document._layout.column(section.name, cells.name)) and field.type == "param":
                texts.update(cells.unique())
    declared = metadata.elements("cv")
    labels = {label for text in texts for label in _labels(text)} - {
        each.get("label") for each in declared.values()
    }
    ontologies = [(label, qcml_cv.load().ontology(label)) for label in sorted(labels)]
    for index, (label, ontology) in enumerate(
        (pair for pair in ontologies if pair[1]), max(declared, default=0) + 1
    ):
        assert ontology is not None
        for key, value in (
            ("label", label),
            ("full_name", ontology.name),
            ("version", ontology.version),
            ("uri", ontology.uri),
        ):
            metadata[f"cv[{index}]-{key}"] = value or "unknown"


def _labels(text: str) -> list[str]:
    try:
        return [param.label for param in parse_params(text[text.find("[") :]) if param.label]
    except ValueError:
        return []
