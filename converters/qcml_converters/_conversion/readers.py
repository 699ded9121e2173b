"""Chooses the format in which a source is read."""

from pathlib import Path

import qcml
from qcml._core import is_url, without_password, without_selection
from qcml._formats import Format, format_of, named, not_taken
from qcml._io import Source, head_text, is_vendor_folder
from qcml_converters._registry import formats


def reader_for(name: str, from_: str | None, kinds: set[str]) -> Format:
    readable = [each for each in formats() if each.read]
    if from_ or is_url(name):
        found = [each for each in readable if each.name.lower() == (from_ or "qcdb").lower()]
        if not found:
            raise qcml.UsageError(
                f'"{from_}" is no format that can be read; choose from {", ".join(each.name for each in readable)}'
            )
    else:
        path = Path(without_selection(name))
        if path.suffix.lower() in (".msf", ".pdresult"):
            cause = "this is Proteome Discoverer's own database, which is not read; export its PSMs as text"
            raise qcml.ReadError(name, cause)
        head = "" if is_vendor_folder(path) else head_text(Source(without_selection(name))).lstrip("\ufeff")
        found = [each for each in readable if each.recognises and each.recognises(head)]
        if not found and (other := format_of(path)) and not other.read and (head or path.is_dir()):
            raise not_taken(name, other, "convert")
        if not found:
            cause = (
                "its content is in no format that can be converted; name one with --from"
                if head.strip()
                else "the file is empty"
            )
            raise qcml.ReadError(name, cause)
        if found[0].holds not in kinds and not any(end in (".tsv", ".csv") for end in found[0].extensions):
            found = found[:1]  # only a plain table may be either kind
        found = _with_table_told(found, name, kinds)
    for each in found:
        if each.holds in kinds:
            return each
    advice = "; for a table of PSMs, add --from PSM-table" if found[0].name == "table" else ""
    content = "QC metrics" if found[0].holds == "qc" else "identifications"
    raise qcml.UsageError(
        f"{without_password(name)} is {found[0].name} and holds {content}, for which the destination has no place{advice}"
    )


def as_results(name: str) -> Format | None:
    """The format of a known producer's table. It is told by the headers, which Parquet and xlsx do not start with."""
    from qcml_converters._identifications.producers.search_results import recognised

    return named("PSM-table") if recognised(Source(name)) else None


def _with_table_told(found: list[Format], name: str, kinds: set[str]) -> list[Format]:
    """A table of PSMs, peptides or proteins is never one of runs."""
    first_qc = next((each for each in found if each.holds == "qc"), None)
    if found[0] is named("mzTab") or first_qc is not named("table"):
        return found
    from qcml_converters._identifications.headers import lists_analytes, lists_matches
    from qcml_converters._identifications.producers.cells import first_rows
    from qcml_converters._identifications.producers.records import producer_of, side_table_of

    rows = first_rows(Source(name))
    producer, side = (next(filter(None, map(tell, rows)), None) for tell in (producer_of, side_table_of))
    if not (producer or side or lists_analytes(rows)):
        return found
    if "mztab" in kinds and (producer or side or lists_matches(rows) or named("PSM-table") in found):
        return [named("PSM-table")]
    if producer:
        what = f"holds search results of {producer.name}"
        advice = "`qcml generate id-based` computes metrics from them"
    else:
        what = f"is a table of {side.name if side else 'peptides or proteins'}"
        advice = "`qcml generate` computes metrics from " + (side.main if side else "search results")
    raise qcml.UsageError(
        f"{name} {what}, and its rows are not runs; {advice}. `qcml convert --from table` takes each row for a run"
    )
