"""Reads pepXML in one pass."""

import re
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from qcml._core import base_name
from qcml._formats import run_name
from qcml._io import Element
from qcml.chemistry import RESIDUES
from qcml.mztab import MzTab
from qcml.mztab._cells import spell
from qcml.proforma._engines import C_TERM, N_TERM, TERMINAL_GROUPS, Placed, cell, site_at
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import terms
from qcml_converters._identifications.results import Results, Rows, mass_to_charge
from qcml_converters._identifications.runs import SearchedRun
from qcml_converters._identifications.xml import (
    ElementError,
    integer,
    is_number,
    number,
    required,
    stream,
    within,
)

_PROPHETS = {"peptideprophet": "PeptideProphet", "interprophet": "iProphet"}
_HIT_ATTRIBUTES = ("num_matched_ions", "tot_num_ions", "massdiff", "num_tol_term", "num_missed_cleavages")
_QUERY_ATTRIBUTES = ("precursor_intensity", "ion_mobility", "compensation_voltage")
_SAME_MASS = 0.02
Row = dict[str, str | None]


def read(name: str, context: Context) -> MzTab:
    reader = _Reader(name, context)
    handlers = {
        "search_summary": reader.search,
        "spectrum_query": reader.query,
        "msms_run_summary": reader.end_run,
    }
    stream(name, "msms_pipeline_analysis", handlers)
    psms = reader.psms.frame()
    if psms.height:
        masses = pl.col("exp_mass_to_charge", "calc_mass_to_charge").cast(pl.Float64)
        psms = psms.with_columns(mass_to_charge(masses, pl.col("charge").cast(pl.Int64)).name.keep())
    return reader.results.document(psms, reader.proteins.frame())


@dataclass
class _Search:
    engine: str = ""
    spelled_engine: str = ""
    database: str = ""
    modifications: dict[str, list[tuple[float, str, bool]]] = field(default_factory=dict)
    """Per site: each modification's shift, its identifier, and whether it is fixed."""


class _Reader:
    def __init__(self, name: str, context: Context) -> None:
        self.results, self.psms, self.proteins = Results(name, context), Rows(), Rows()
        self._note, self._known = context.note, self.results.modifications
        self._search = _Search()
        self._searches: dict[str, _Search] = {}
        """Those of the current run, by their ID."""
        self._score_column = cache(
            lambda engine, score: self.results.score_column(terms.score(engine, score))
        )

    def end_run(self, element: Element) -> None:
        name, ending = element.get("base_name", ""), element.get("raw_data", "").lstrip(".")
        has_ending = run_name(base_name(name)) != base_name(name)
        self.results.runs.append(
            SearchedRun((name if has_ending or not ending else f"{name}.{ending}") if name else None)
        )
        self._search, self._searches = _Search(), {}

    def search(self, element: Element) -> None:
        self._search = self._searches[element.get("search_id", "")] = _Search(
            element.get("search_engine", "")
        )
        self._known.has_settings = True
        version = element.get("search_engine_version", "")
        if "msfragger" in version.lower():  # it calls itself X! Tandem, for the tools that follow it
            self._search.engine = "MSFragger"
        software = terms.software(self._search.engine or "unknown", version)
        settings = [f"{each.get('name')} = {each.get('value')}" for each in within(element, "parameter")]
        self.results.add_software(software, settings)
        self._search.engine, self._search.spelled_engine = software.name, spell(software)
        databases = (base_name(each.get("local_path", "")) for each in within(element, "search_database"))
        self._search.database = next(databases, "")
        for each in within(element, "aminoacid_modification"):
            in_protein = each.get("protein_terminus", "")  # n or c; a capital N means no
            end = each.get("peptide_terminus") or (in_protein if in_protein in ("n", "c") else "")
            self._declare(each, required(each, "aminoacid"), end)
        for each in within(element, "terminal_modification"):
            end = required(each, "terminus").lower()
            self._declare(each, N_TERM if end == "n" else C_TERM, end)

    def _declare(self, element: Element, site: str, end: str) -> None:
        if (shift := number(element, "massdiff")) is None:
            raise ElementError(element, "lacks the attribute massdiff")
        if not float(shift):
            return
        terminus = {"n": N_TERM, "c": C_TERM}.get(end.lower(), "")
        in_protein = element.get("protein_terminus", "")
        scope = (
            "Protein"
            if in_protein.upper() == "Y" or (in_protein == end and element.get("aminoacid"))
            else "Any"
        )
        identifier = self._known.by_mass(shift, site, False, terminus)
        if identifier.startswith("CHEMMOD") and (name := element.get("description")):
            identifier = self._known.by_name(re.sub(r" \(.*\)$", "", name), site) or identifier
        fixed = element.get("variable", "").upper() == "N"
        self._known.declare(identifier, site, fixed, f"{scope} {terminus}" if terminus else "")
        self._search.modifications.setdefault(site, []).append(
            (float(shift), identifier, fixed and not terminus)
        )

    def query(self, element: Element) -> None:
        shared: Row = {
            "run": str(len(self.results.runs) + 1),
            "spectrum": element.get("spectrumNativeID") or element.get("native_id"),
            # Mascot writes 0 where it does not know the scan.
            "scan": number(element, "start_scan") if integer(element, "start_scan") else None,
            "title": element.get("spectrum"),
            "charge": str(charge) if (charge := integer(element, "assumed_charge")) else None,
            "exp_mass_to_charge": number(element, "precursor_neutral_mass"),
            "retention_time": number(element, "retention_time_sec"),
            **{f"opt_global_{name}": element.get(name) for name in _QUERY_ATTRIBUTES if element.get(name)},
        }
        if not shared["spectrum"] and not shared["scan"]:
            title = shared["title"] or ""
            is_id = re.fullmatch(r"\w+=\S+(?: \w+=\S+)*", title)
            shared["spectrum"] = title if is_id else (index := element.get("index")) and f"query={index}"
        hits = list(within(element, "search_hit"))
        if not hits:
            self._note("dropped", "a spectrum without a match")
        for hit in hits:
            result = hit.getparent()
            self._search = self._searches.get(
                "" if result is None else result.get("search_id", "1"), self._search
            )
            self._hit(hit, shared | {"search_engine": self._search.spelled_engine or None})

    def _hit(self, hit: Element, shared: Row) -> None:
        identifier, sequence = str(self.psms.count + 1), required(hit, "peptide").upper()
        if hit.find("{*}xlink") is not None:
            self._note("dropped", "a match of cross-linked peptides")
            return
        for each in (hit, *within(hit, "alternative_protein")):
            self.proteins.add(
                {
                    "PSM_ID": identifier,
                    "accession": next(iter(each.get("protein", "").split()), None),
                    "database": self._search.database,
                    "pre": each.get("peptide_prev_aa"),
                    "post": each.get("peptide_next_aa"),
                }
            )
        if hit.get("protein_descr"):
            self._note("dropped", "a protein's description")
        self.psms.add(
            {
                "PSM_ID": identifier,
                "sequence": sequence,
                "modifications": cell(self._modifications(hit, sequence)),
                "calc_mass_to_charge": number(hit, "calc_neutral_pep_mass"),
                "rank": number(hit, "hit_rank"),
                **shared,
                **self._scores(hit),
                **{f"opt_global_{name}": hit.get(name) for name in _HIT_ATTRIBUTES if hit.get(name)},
            }
        )

    def _scores(self, hit: Element) -> Row:
        scores: Row = {}
        for each in within(hit, "search_score"):
            name, value = required(each, "name"), each.get("value", "").strip()
            column = (
                self._score_column(self._search.engine, name)
                if is_number(value)
                else f"{terms.optional_column(name)}_text"
            )
            scores[column] = value
        for each in within(hit, "analysis_result"):
            analysis = each.get("analysis", "")
            if analysis in _PROPHETS and (result := each.find(f"{{*}}{analysis}_result")) is not None:
                scores[self._score_column(_PROPHETS[analysis], "probability")] = number(result, "probability")
                if len(result):
                    self._note("dropped", f"the terms behind a probability of {_PROPHETS[analysis]}")
            else:
                self._note("dropped", f'a result of the analysis "{analysis}"')
        return scores

    def _modifications(self, hit: Element, sequence: str) -> list[Placed]:
        """pepXML gives the whole mass of each modified residue or terminal group."""
        masses: dict[int, str | None] = {}
        for info in within(hit, "modification_info"):
            masses |= {0: number(info, "mod_nterm_mass"), len(sequence) + 1: number(info, "mod_cterm_mass")}
            for each in within(info, "mod_aminoacid_mass"):
                position = integer(each, "position") or 0
                if not 1 <= position <= len(sequence):
                    raise ElementError(each, f"has the position {position}, which is not in {sequence}")
                masses[position] = number(each, "mass")
            if info.find("{*}aminoacid_substitution") is not None:
                self._note("dropped", "the original residue of a substitution")
        found = [
            (position, identifier)
            for position, mass in masses.items()
            if mass and float(mass)
            for identifier in self._explained(mass, site_at(sequence, position), position == 1)
        ]
        # Some engines do not repeat the fixed modifications in each hit.
        for position, residue in enumerate(sequence, 1):
            if residue in self._search.modifications and position not in masses:
                for name in {name for _, name, fixed in self._search.modifications[residue] if fixed}:
                    found.append((position, name))
                    self._note(
                        "assumed",
                        f"{residue} bears the search's fixed {name}, though the hit does not repeat it",
                    )
        return [self._known.place(sequence, position, identifier) for position, identifier in found]

    def _explained(self, mass: str, site: str, is_first: bool) -> list[str]:
        """One searched modification, or a fixed one with another on top, or else the bare shift."""
        shift = float(mass) - (RESIDUES.get(site) or TERMINAL_GROUPS.get(site, 0))
        searched = [
            *self._search.modifications.get(site, ()),
            *(self._search.modifications.get(N_TERM, ()) if is_first else ()),
        ]
        options: list[tuple[float, list[str]]] = [(0.0, []), *((each[0], [each[1]]) for each in searched)]
        options += [(a[0] + b[0], [a[1], b[1]]) for a in searched if a[2] for b in searched if not b[2]]
        nearest, identifiers = min(options, key=lambda option: abs(option[0] - shift))
        return identifiers if abs(nearest - shift) <= _SAME_MASS else [self._known.by_mass(mass, site, True)]
