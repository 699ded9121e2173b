"""What is known of each run: from its data, from its searches, and from the user."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

import qcml_cv
from qcml import spectra
from qcml._core.errors import QcmlError, UsageError
from qcml._core.quoting import quoted
from qcml._formats import run_key
from qcml._operations.prepare.facts import MODIFICATIONS, Facts, Values
from qcml._operations.prepare.modifications import Searched, from_text
from qcml._operations.prepare.searches import Search, enzyme_cell
from qcml._operations.submission.design import instrument_term
from qcml._operations.submission.inventory import Inventory, Item
from qcml.sdrf._model import RESERVED

METHODS = {
    "DDA": "NT=Data-dependent acquisition;AC=PRIDE:0000627",
    "DIA": "NT=Data-independent acquisition;AC=PRIDE:0000450",
}
_SPECTRA_READ = 4000
_COMPANIONS = (".scan", ".ibd", ".tdf_bin", ".timeseries.data")


@dataclass
class Run:
    item: Item
    values: Values = field(default_factory=dict)
    """SDRF cells, by the key of a fact."""
    modifications: list[Searched] = field(default_factory=list)
    unknown_modifications: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        return run_key(self.item.names[0])


def data_files(inventory: Inventory) -> list[Item]:
    """The raw files. Where there is none, the peak files stand for them."""
    raw = [item for item in inventory.in_role("raw") if not item.names[0].lower().endswith(_COMPANIONS)]
    by_run: dict[str, Item] = {}
    for item in () if raw else sorted(inventory.in_role("peak"), key=lambda item: item.kind != "mzML"):
        by_run.setdefault(run_key(item.names[0]), item)
    return sorted(raw or by_run.values(), key=lambda item: item.path.name)


def describe(
    item: Item, inventory: Inventory, searches: list[Search], facts: Facts, note: Callable[[str], None]
) -> Run:
    run, given = Run(item), facts.of_file(item.path.name)
    if not {"instrument", "acquisition_method"} <= given.keys():
        converted = (each for each in inventory.alike(item.path.name) if each.kind in ("mzML", "mzXML"))
        for each in dict.fromkeys([item, *converted]):
            _read_data(run, each, note)
    _take_searches(run, [each for each in searches if run.key in each.runs], note)
    for key, values in given.items():
        if key in MODIFICATIONS:
            is_fixed = key == MODIFICATIONS[0]
            run.modifications = [each for each in run.modifications if each.is_fixed != is_fixed]
            run.modifications += [each for text in values for each in _given_modifications(key, text, note)]
            run.unknown_modifications = []
        else:
            cells = [_cell(key, value) for value in values]
            if key in run.values and run.values[key] != cells:
                note(f"your {key} was written, though the files say {', '.join(run.values[key])}")
            run.values[key] = cells
    return run


def _read_data(run: Run, item: Item, note: Callable[[str], None]) -> None:
    if item.kind == "MGF" or {"instrument", "acquisition_method"} <= run.values.keys():
        return
    try:
        with spectra.open(item.path) as file:
            model, accession = file.metadata.instrument_model, file.metadata.instrument_accession
            term = instrument_term(accession, model or "", qcml_cv.load())
            # A term such as "Thermo Scientific instrument model" names no model.
            if term and not term.name.endswith("instrument model"):
                run.values.setdefault("instrument", [f"NT={term.name};AC={term.accession}"])
            elif model:
                note(f"{item.path.name}: its instrument, {quoted(model)}, is no model of PSI-MS")
            method = spectra.acquisition_type(islice(file, _SPECTRA_READ))
    except (QcmlError, OSError) as error:
        note(f"{item.path.name}: its spectra were not read: {getattr(error, 'cause', error)}")
        return
    if method in METHODS:
        run.values.setdefault("acquisition_method", [METHODS[method]])


def _take_searches(run: Run, searches: list[Search], note: Callable[[str], None]) -> None:
    """A setting is taken only if all searches of the run that state it agree."""

    def differ(what: str) -> None:
        note(f"{' and '.join(each.item.path.name for each in searches)} differ in {what}, so it is left out")

    for key in dict.fromkeys(key for each in searches for key in each.stated):
        stated = {tuple(each.stated[key]) for each in searches if key in each.stated}
        if len(stated) > 1:
            differ(f"the {key}")
        elif all(cells := stated.pop()):
            run.values[key] = list(cells)
    lists = {tuple(_joined(each.modifications)) for each in searches if each.modifications}
    if len(lists) > 1:
        differ("the list of modifications")
    run.modifications = list(lists.pop()) if len(lists) == 1 else []
    run.unknown_modifications = [text for each in searches for text in each.unknown]


def _joined(modifications: list[Searched]) -> list[Searched]:
    """One for all the residues of a modification, the fixed ones first."""
    residues: dict[Searched, set[str]] = {}
    for each in modifications:
        residues.setdefault(each._replace(residues=""), set()).update(each.residues)
    joined = (each._replace(residues="".join(sorted(letters))) for each, letters in residues.items())
    return sorted(joined, key=lambda each: (not each.is_fixed, each))


def _given_modifications(key: str, text: str, note: Callable[[str], None]) -> list[Searched]:
    found = []
    for item in [] if text.lower() == "none" else filter(str.strip, text.split(";")):
        if not (read := from_text(item, key == MODIFICATIONS[0], note)):
            raise UsageError(
                f"{key}: {quoted(item)} is not known; write it like Oxidation (M) or UNIMOD:35 (M)"
            )
        found += read
    return found


def _cell(key: str, text: str) -> str:
    """A term may be given by name or accession, or as an SDRF writes it."""
    if text.lower() in RESERVED:
        return text.lower()
    if text.upper().startswith(("NT=", "AC=")):
        return text
    if key == "acquisition_method":
        return METHODS.get(text.upper(), text)
    if key == "label" and re.fullmatch("(?i)label[- ]?free( sample)?|none", text):
        return "NT=label free sample;AC=MS:1002038"
    if key in ("enzyme", "instrument"):
        term = instrument_term(text.upper(), text, qcml_cv.load()) if key == "instrument" else None
        if (
            cell := f"NT={term.name};AC={term.accession}"
            if term
            else enzyme_cell(text)
            if key == "enzyme"
            else None
        ):
            return cell
        raise UsageError(
            f"PSI-MS has no {key} {quoted(text)}; `qcml cv search` finds terms, or write NT={text}"
        )
    if key.endswith("_tolerance"):
        if not (parts := re.fullmatch(r"(?i)([0-9]+(?:\.[0-9]+)?) ?(ppm|Da|mmu)", text)):
            raise UsageError(f"{key} is written like 20 ppm or 0.02 Da, not {quoted(text)}")
        return f"{parts[1]} {parts[2].lower().replace('da', 'Da')}"
    if key in ("fraction", "technical_replicate", "biological_replicate") and not text.isdecimal():
        raise UsageError(f"{key} is a whole number, not {quoted(text)}")
    return text
