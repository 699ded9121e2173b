"""Holds an SDRF table against the data files that it names, and their instruments."""

import re
from collections.abc import Mapping, Sequence

import qcml_cv
from qcml import sdrf
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._operations.submission.inventory import Inventory, Item
from qcml._operations.submission.lists import absent
from qcml._operations.submission.reading import Facts
from qcml.sdrf._model import ABSENT, ASSOCIATED_FILE, DATA_FILE, term_name
from qcml.spectra import RunMetadata

_INSTRUMENT_MODEL = "MS:1000031"


def check_design(
    item: Item,
    table: sdrf.Sdrf,
    inventory: Inventory,
    facts: Mapping[Item, Facts],
    known: qcml_cv.Vocabularies,
) -> set[Item]:
    """Gives the files that the table describes."""
    instruments = table.columns("comment[instrument]")
    described: set[Item] = set()
    seen: set[tuple[str, ...]] = set()
    for line, name, *cells in zip(table.lines, table.column(DATA_FILE) or (), *instruments, strict=False):
        if name.lower() in ABSENT or (name, *cells) in seen:
            continue
        seen.add((name, *cells))
        if not (named := inventory.named(name)):
            item.add(absent(name, inventory), line)
        stated = [cell for cell in cells if cell.lower() not in ABSENT]
        for each in dict.fromkeys((*named, *inventory.alike(name))):
            if each.role in ("raw", "peak"):
                described.add(each)
                each.is_referred_to |= each.role == "raw"
                if (
                    stated
                    and each.kind != "MGF"
                    and (fault := _instrument_fault(stated, each, facts[each].run, known))
                ):
                    item.add(fault, line)
    return described | _associated_files(item, table, inventory)


def _associated_files(item: Item, table: sdrf.Sdrf, inventory: Inventory) -> set[Item]:
    lines: dict[str, int] = {}
    for column in table.columns(ASSOCIATED_FILE):
        for name, line in zip(column, table.lines, strict=True):
            if name.lower() not in ABSENT:
                lines.setdefault(name, line)
    found: set[Item] = set()
    for name, line in lines.items():
        if not (named := inventory.named(name)):
            item.add(absent(name, inventory), line)
        found.update(named)
    for each in found:
        each.is_referred_to = True
    return found


def report_undescribed(item: Item, described: set[Item], inventory: Inventory) -> None:
    for name in (each.path.name for each in inventory.in_role("raw") if each not in described):
        item.add(Fault("SUBMISSION_FILE_UNLISTED", f"it has no row for {name}", "add its rows", "SDRF", name))


def _instrument_fault(
    cells: Sequence[str], file: Item, run: RunMetadata | str, known: qcml_cv.Vocabularies
) -> Fault | None:
    def unchecked(cause: str) -> Fault:
        message = f"the instrument of {file.path.name} was not checked: {cause}"
        return Fault("SUBMISSION_NOT_CHECKED", message, "compare it yourself", "instrument")

    if isinstance(run, str):
        return unchecked(run)
    model = run.instrument_model or ""
    found = instrument_term(run.instrument_accession, model, known)
    stated = [instrument_term(sdrf.pairs(cell).get("AC"), term_name(cell), known) for cell in cells]
    if model and _words(model) in (_words(term_name(cell)) for cell in cells):
        return None
    if found is None:
        return unchecked(f"PSI-MS has no model {quoted(model)}" if model else "the file names none")
    terms = list(filter(None, stated))
    if any(term == found or known.is_a(found.accession, term.accession) for term in terms):
        return None
    if any(known.is_a(term.accession, found.accession) for term in terms):
        return unchecked(f"the file says only {quoted(found.name)}")
    if len(terms) < len(cells):
        return unchecked(f"the file says {quoted(found.name)}, and the table names no model of PSI-MS")
    # Converters write the nearest model that they know, and one model may have two names.
    is_related = any(
        _words(term.name) <= _words(found.name) or _words(found.name) <= _words(term.name) for term in terms
    )
    message = (
        f"it gives {quoted(terms[0].name)} for {file.path.name}, but that file says {quoted(found.name)}"
    )
    hint = f"write NT={found.name};AC={found.accession}, if the file is the right one"
    return Fault("SUBMISSION_INSTRUMENT", message, hint, found.name, cells[0], doubtful=is_related)


def instrument_term(accession: str | None, name: str, known: qcml_cv.Vocabularies) -> qcml_cv.Term | None:
    """A file may give the general term, with the model as its value."""
    is_specific = accession and accession != _INSTRUMENT_MODEL
    # Thermo's files add a word to some names: "Q Exactive HF-X Orbitrap", "TSQ Vantage Standard".
    names = filter(None, (name, re.sub(r" (Orbitrap|Standard)$", "", name)))
    terms = [known.get(accession or "") if is_specific else None]
    terms += [term for each in names for term in known.named(each, "MS")]
    return next((term for term in terms if term and known.is_a(term.accession, _INSTRUMENT_MODEL)), None)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.casefold()))
