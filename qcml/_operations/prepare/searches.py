"""What search results say of their search: the runs, enzymes, modifications and tolerances."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import unquote

import qcml_cv
from qcml import mztab
from qcml._core.errors import QcmlError
from qcml._core.quoting import quoted
from qcml._formats import run_key
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._io.xml import Element, local_name
from qcml._mzidentml.parts import TRUE, finished, number, readable_root
from qcml._operations.prepare.modifications import Searched, from_text, identified, in_words
from qcml._operations.submission.inventory import Item
from qcml.chemistry import enzyme_name

_CLEAVAGE_AGENT = "MS:1001045"
_UNITS = {"UO:0000169": "ppm", "UO:0000221": "Da"}
_TERMINI = {
    "MS:1001189": "Any N-term", "MS:1001190": "Any C-term", "MS:1002057": "Protein N-term", "MS:1002058": "Protein C-term",
}  # fmt: skip


class ResultTable(Protocol):
    """What `qcml_converters.read_results` gives."""

    @property
    def settings(self) -> dict[str, Any]: ...

    def run_names(self) -> list[str]: ...


ReadResults = Callable[[Path], ResultTable | None]


@dataclass
class Search:
    item: Item
    note: Callable[[str], None]
    runs: set[str] = field(default_factory=set)
    """By `run_key`."""
    stated: dict[str, list[str]] = field(default_factory=dict)
    """SDRF cells, by the key of a fact."""
    modifications: list[Searched] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    """The modifications that have no term."""

    def add_enzyme(self, text: str) -> None:
        if cell := enzyme_cell(text):
            cells = self.stated.setdefault("enzyme", [])
            cells += [cell] * (cell not in cells)
        else:
            self.note(f"PSI-MS has no enzyme {quoted(text)}")
            self.stated["enzyme"] = [*self.stated.get("enzyme", ()), ""]

    def add_modification(self, what: str, is_fixed: bool, residues: str, position: str) -> None:
        if accession := identified(what, residues, position, self.note):
            self.modifications.append(Searched(accession, is_fixed, residues, position))
        else:
            self.unknown.append(f"{what} ({residues or position})")


def enzyme_cell(text: str) -> str | None:
    known = qcml_cv.load()
    usual = {"glu-c": "glutamyl endopeptidase", "none": ""}.get(key := enzyme_name(text) or "", key)
    terms = [known.get(text.upper()), *known.named(text, "MS"), *(known.named(usual, "MS") if usual else ())]
    term = next((each for each in terms if each and known.is_a(each.accession, _CLEAVAGE_AGENT)), None)
    return f"NT={term.name};AC={term.accession}" if term else None


def read_search(item: Item, read_results: ReadResults | None, note: Callable[[str], None]) -> Search | None:
    """None for a file that is no search result that we read."""
    search = Search(item, lambda text: note(f"{item.path.name}: {text}"))
    try:
        if item.kind in _READERS:
            _READERS[item.kind](search)
        elif read_results and item.path.is_file() and (table := read_results(item.path)):
            _from_table(search, table)
        else:
            return None
    except (QcmlError, OSError) as error:
        search.note(f"its settings were not read: {getattr(error, 'cause', error)}")
        return None
    return search


def _from_table(search: Search, table: ResultTable) -> None:
    settings = table.settings
    search.runs.update(map(run_key, table.run_names()))
    for name in filter(None, (settings.get("enzyme") or "").split(";")):
        search.add_enzyme(name)
    for key in ("precursor_tolerance", "fragment_tolerance"):
        search.stated |= {key: [settings[key]]} if settings.get(key) else {}
    for kind in ("fixed", "variable"):
        for text in settings.get(f"{kind}_modifications") or ():
            found = from_text(text, kind == "fixed", search.note)
            search.modifications += found
            search.unknown += [] if found else [text]


def _from_mztab(search: Search) -> None:
    metadata = mztab.read_metadata(search.item.path)
    search.runs.update(run_key(run.location) for run in metadata.runs.values() if run.location)
    lines = dict(metadata.lines())
    for key, text in lines.items():
        if re.fullmatch(r"(?:fixed|variable)_mod\[[0-9]+\]", key) and not re.search(
            "MS:100245[34]|^null$", text
        ):
            site, position = lines.get(f"{key}-site", ""), lines.get(f"{key}-position", "")
            what = re.search(r"\b(?:UNI)?MOD:[0-9]+|(?<=CHEMMOD:)[+-]?[0-9.]+", text)
            residues = "".join(re.findall(r"(?<![\w-])[A-Z](?![\w-])", site))
            search.add_modification(
                what[0] if what else text, key[0] == "f", residues, in_words(position) or in_words(site)
            )


def _from_mzidentml(search: Search) -> None:
    text = Text(Source(search.item.path))
    readable_root(text)
    protocols = 0
    # The large elements are named only so that they are forgotten.
    names = ("DBSequence", "Peptide", "PeptideEvidence", "SpectrumIdentificationProtocol", "SpectraData")
    for element in finished(text, (*names, "SpectrumIdentificationResult")):
        name = local_name(element)
        if name == "SpectrumIdentificationResult":
            break
        if name == "SpectraData":
            given = filter(None, (element.get("location"), element.get("name")))
            search.runs.update(run_key(each) for text in given for each in (text, unquote(text)))
        elif name == "SpectrumIdentificationProtocol":
            one = Search(search.item, search.note)
            _from_protocol(one, element)
            if protocols and (one.stated, set(one.modifications)) != (
                search.stated,
                set(search.modifications),
            ):
                search.note("its searches differ in their settings, so only those that they share are used")
                one.stated = {
                    key: cells for key, cells in one.stated.items() if search.stated.get(key) == cells
                }
                one.modifications = one.modifications * (set(one.modifications) == set(search.modifications))
            search.stated, search.modifications, search.unknown = one.stated, one.modifications, one.unknown
            protocols += 1


def _from_protocol(search: Search, protocol: Element) -> None:
    for term in protocol.iterfind("{*}Enzymes/{*}Enzyme/{*}EnzymeName/{*}*"):
        accession = term.get("accession", "")
        search.add_enzyme(accession if enzyme_cell(accession) else term.get("name", ""))
    for key, name in (
        ("precursor_tolerance", "ParentTolerance"),
        ("fragment_tolerance", "FragmentTolerance"),
    ):
        ends = {
            (
                abs(number((term.get("value", "").split() or [""])[0]) or 0),
                _UNITS.get(term.get("unitAccession", "")),
            )
            for term in protocol.iterfind(f"{{*}}{name}/{{*}}cvParam")
        }
        # An SDRF has no way to write a window that is not symmetric.
        if len(ends) == 1 and all(end := ends.pop()):
            search.stated[key] = [f"{end[0]:g} {end[1]}"]
    for each in protocol.iterfind("{*}ModificationParams/{*}SearchModification"):
        terms = [term.get("accession", "") for term in each.iterfind(".//{*}cvParam")]
        search.add_modification(
            next(iter(re.findall(r"\b(?:UNI)?MOD:[0-9]+", " ".join(terms))), each.get("massDelta", "")),
            each.get("fixedMod") in TRUE,
            "".join(re.findall(r"\b[A-Z]+\b(?!-)", each.get("residues", ""))),
            next((_TERMINI[term] for term in terms if term in _TERMINI), ""),
        )


def _from_pepxml(search: Search) -> None:
    """Only the first run's search is read, as the others lie behind its results."""
    for element in finished(
        Text(Source(search.item.path)), ("sample_enzyme", "search_summary", "spectrum_query")
    ):
        if local_name(element) == "sample_enzyme":
            search.add_enzyme(element.get("name", ""))
            continue
        search.runs.update(run_key(name) for name in filter(None, [element.get("base_name")]))
        for each, residues, position in _pepxml_modifications(element):
            search.add_modification(each.get("massdiff", ""), each.get("variable") == "N", residues, position)
        break


def _pepxml_modifications(summary: Element) -> Iterator[tuple[Element, str, str]]:
    for each in summary.iterfind("{*}aminoacid_modification"):
        ends = (("Protein", each.get("protein_terminus")), ("Any", each.get("peptide_terminus")))
        position = next(
            (f"{kind} {end.upper()}-term" for kind, end in ends if end in ("n", "c", "N", "C")), ""
        )
        yield each, each.get("aminoacid", ""), position
    for each in summary.iterfind("{*}terminal_modification"):
        kind = "Protein" if each.get("protein_terminus") == "Y" else "Any"
        yield each, "", f"{kind} {each.get('terminus', '').upper()}-term"


_READERS: dict[str | None, Callable[[Search], None]] = {
    "mzTab": _from_mztab,
    "mzIdentML": _from_mzidentml,
    "pepXML": _from_pepxml,
}
