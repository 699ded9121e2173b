"""Reads OpenMS's idXML and X!Tandem's XML, through pyteomics."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import polars as pl

import qcml
from qcml._io import Source
from qcml.chemistry import PROTON
from qcml.mztab import MzTab
from qcml.proforma._engines import cell, parse_listed, parse_peptide, site_at
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import spectrum_names, terms
from qcml_converters._identifications.results import Results, Rows
from qcml_converters._identifications.runs import SearchedRun
from qcml_converters._identifications.xml import stream

Record = dict[str, Any]
_SETTINGS = ("db", "enzyme", "missed_cleavages")
_OF_A_HIT = (
    "score",
    "sequence",
    "charge",
    "aa_before",
    "aa_after",
    "start",
    "end",
    "protein_refs",
    "target_decoy",
)


def read_idxml(name: str, context: Context) -> MzTab:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # psims, which it imports, remarks on what writing mzMLb would need
        from pyteomics.openms.idxml import IDXML

    results, psms, proteins = Results(name, context), Rows(), Rows()
    settings: dict[str | None, list[str]] = {}
    with _checked(name, "IdXML") as (content, _):
        # Given a name and not the stream, pyteomics would not unpack gzip.
        with Source(name).open() as start:
            for parameters in IDXML(start, retrieve_refs=False, use_index=False).iterfind("SearchParameters"):
                _declare(parameters, results)
                stated = (f"{key} = {parameters[key]}" for key in _SETTINGS if key in parameters)
                settings[parameters.get("id")] = [each for each in stated if "unknown" not in each]
        reader = IDXML(content, retrieve_refs=False, use_index=False)
        for search in reader.iterfind("IdentificationRun"):
            engine = terms.software(
                search.get("search_engine") or "unknown", search.get("search_engine_version")
            )
            results.add_software(engine, settings.get(search.get("search_parameters_ref")))
            found: Record = next(iter(_items(search.get("ProteinIdentification"))), {})
            accessions = {each["id"]: str(each["accession"]) for each in _items(found.get("ProteinHit"))}
            files = found.get("spectra_data") or [None]
            files = files.strip("[]").split(",") if isinstance(files, str) else files
            first_run = len(results.runs) + 1
            results.runs += [SearchedRun(each and each.strip()) for each in files]
            for spectrum in _items(search.get("PeptideIdentification")):
                run = first_run + int(spectrum.get("id_merge_index", 0))
                for rank, hit in enumerate(_ranked(spectrum), 1):
                    number = str(psms.count + 1)
                    psms.add(
                        {"PSM_ID": number, "run": str(run), "rank": str(rank)} | _hit(spectrum, hit, results)
                    )
                    for place in _places(hit, accessions):
                        proteins.add({"PSM_ID": number} | place)
    return results.document(psms.frame(), proteins.frame())


def read_tandem(name: str, context: Context) -> MzTab:
    from pyteomics.tandem import TandemXML

    results, psms, proteins = Results(name, context), Rows(), Rows()
    results.add_software(terms.term("MS:1001476"))
    with _checked(name, "bioml") as (content, root), TandemXML(content) as reader:
        searched = re.fullmatch(r"models from '(.*)'", root.get("label", ""))
        results.runs.append(SearchedRun(searched[1] if searched else None))
        for group in reader:
            numbers: dict[tuple[str, str], str] = {}
            for protein in _items(group.get("protein")):
                for domain in _domains(protein):
                    row = _domain(group, domain, results)
                    # Each protein repeats the match.
                    if (peptide := (domain["seq"], row["modifications"] or "")) not in numbers:
                        numbers[peptide] = str(psms.count + 1)
                        psms.add({"PSM_ID": numbers[peptide]} | row)
                    place = {"pre": domain["pre"][-1:], "post": domain["post"][:1]}
                    place |= {end: str(domain[end]) for end in ("start", "end")}
                    proteins.add({"PSM_ID": numbers[peptide], "accession": _accession(protein)} | place)
    frame = psms.frame()
    if frame.height:
        titles = pl.col("title")
        scans = pl.coalesce(spectrum_names.parts(titles)["scan"], titles.str.extract(r"\bscan=([0-9]+)"))
        if count := frame.select(scans.null_count()).item():
            context.note("assumed", "X!Tandem's number of a spectrum is its scan number", count)
        frame = frame.with_columns(scan=pl.coalesce(scans, "scan"))
    return results.document(frame, proteins.frame())


@contextmanager
def _checked(name: str, root: str) -> Iterator[tuple[IO[bytes], dict[str, str]]]:
    """Our own parser goes first: it refuses entities, and names the line of broken XML."""
    from pyteomics.auxiliary import PyteomicsError

    attributes = stream(name, root, dict.fromkeys(("group", "PeptideIdentification"), lambda element: None))
    try:
        with Source(name).open() as content:
            yield content, attributes
    except KeyError as error:
        raise qcml.ReadError(name, f"a match lacks {error}, or refers to something of that name") from error
    except (PyteomicsError, ValueError, TypeError, SyntaxError) as error:
        raise qcml.ReadError(name, f"a match cannot be read ({error})") from error


def _items(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


def _text(value: Any) -> str | None:
    return None if value is None or value != value else str(value)


def _declare(parameters: Record, results: Results) -> None:
    known = results.modifications
    known.has_settings = True
    for kind in ("Fixed", "Variable"):
        for each in _items(parameters.get(f"{kind}Modification")):
            text = each if isinstance(each, str) else each["name"]
            if found := re.fullmatch(r"(.+) \((?:Protein )?([NC]-term)? ?([A-Z])?\)", text):
                site = found[3] or found[2] or ""
                known.declare(known.by_tag(found[1], site), site, kind == "Fixed")


def _ranked(spectrum: Record) -> list[Record]:
    is_higher_better = str(spectrum.get("higher_score_better")).lower() in ("true", "1")
    return sorted(
        _items(spectrum.get("PeptideHit")), key=lambda hit: float(hit["score"]), reverse=is_higher_better
    )


def _hit(spectrum: Record, hit: Record, results: Results) -> dict[str, str | None]:
    try:
        sequence, placed = parse_peptide(hit["sequence"], results.modifications)
        modifications: str | None = cell(placed)
    except ValueError:
        results.context.note("dropped", "modifications that cannot be read, which became null")
        sequence, modifications = re.sub(r"\(.*?\)+|\[.*?\]|[^A-Z]", "", hit["sequence"]), None
    kind = hit.get("target_decoy")
    row = {
        "sequence": sequence,
        "modifications": modifications,
        "charge": _text(hit.get("charge") or None),
        "exp_mass_to_charge": _text(spectrum.get("MZ")),
        "retention_time": _text(spectrum.get("RT")),
        "spectrum": _text(spectrum.get("spectrum_reference")),
        "decoy": kind and str(int(kind == "decoy")),
        results.score_column(_score(spectrum.get("score_type") or "score")): _text(hit["score"]),
    }
    for key, value in hit.items():
        if key not in _OF_A_HIT:
            is_score = key.startswith("MS:") and isinstance(value, float) and terms.is_score(key)
            column = results.score_column(terms.term(key)) if is_score else terms.optional_column(key)
            row[f"{column}_2" if column in terms.OWN_COLUMNS else column] = _text(value)
    return row


def _score(name: str) -> qcml.Parameter:
    return terms.term(terms.Q_VALUE if name == "q-value" else name if name.startswith("MS:") else "", name)


def _places(hit: Record, accessions: dict[str, str]) -> Iterator[dict[str, str | None]]:
    def listed(key: str) -> list[str]:
        return [word for each in _items(hit.get(key)) for word in str(each).split()]

    references = listed("protein_refs")
    keys = {"pre": "aa_before", "post": "aa_after", "start": "start", "end": "end"}
    # Lists of another length cannot be matched to the proteins.
    lists = {column: listed(key) for column, key in keys.items() if len(listed(key)) == len(references)}
    for index, reference in enumerate(references):
        place: dict[str, str | None] = {column: values[index] for column, values in lists.items()}
        for end in lists.keys() & {"start", "end"}:  # OpenMS counts from 0, and has -1 for unknown
            place[end] = str(int(lists[end][index]) + 1) if int(lists[end][index]) >= 0 else None
        yield {"accession": accessions[reference]} | place


def _domains(protein: Record) -> list[Record]:
    peptides = _items(protein.get("peptide"))
    return [each for peptide in peptides for each in _items(peptide.get("domain", peptide))]


def _accession(protein: Record) -> str | None:
    """The label is cut short; X!Tandem's own decoys have `:reversed` after the description."""
    note = protein.get("note")
    text = note if isinstance(note, str) else protein.get("label", "")
    name = next(iter(text.split()), None)
    return (
        f"REVERSED_{name.removesuffix(':reversed')}" if name and text.rstrip().endswith(":reversed") else name
    )


def _domain(group: Record, domain: Record, results: Results) -> dict[str, str | None]:
    sequence, charge = domain["seq"], int(group["z"])
    changes = [(int(each["at"]) - int(domain["start"]) + 1, each) for each in _items(domain.get("aa"))]
    listed = ",".join(f"{at}{site_at(sequence, at)}({float(each['modified']):.5f})" for at, each in changes)
    if any("pm" in each for _, each in changes):
        results.context.note("mapped", "a point mutation is a mass shift on the original residue")
    title = group.get("support", {}).get("fragment ion mass spectrum", {}).get("note")
    time = group.get("rt")
    if getattr(time, "unit_info", None) == "minute":  # pyteomics turns PT90S into minutes
        time = round(float(time) * 60, 6)  # type: ignore[arg-type]
    row = {
        "sequence": sequence,
        "modifications": cell(parse_listed(sequence, listed, results.modifications)),
        "charge": str(charge),
        "retention_time": _text(time) if isinstance(time, float) else None,
        "scan": _text(group.get("id")),
        "title": re.sub(r"\s*RTINSECONDS=\S*", "", title).strip() if isinstance(title, str) else None,
    }
    for column, protonated in (("exp_mass_to_charge", group["mh"]), ("calc_mass_to_charge", domain["mh"])):
        row[column] = (
            str(round((float(protonated) + (charge - 1) * PROTON) / charge, 6)) if charge > 0 else None
        )
    for score in ("expect", "hyperscore"):
        row[results.score_column(terms.score("X!Tandem", score))] = _text(domain.get(score))
    return row
