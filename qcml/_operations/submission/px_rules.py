"""Validates submission.px on its own. What it says of the files is checked with their folder."""

import re
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._operations.submission.px import Line, as_id, key_of, lines_of, rows_of, tables
from qcml._rules.validation_job import ValidationJob

_Located = Iterator[tuple[int, Fault]]
_FEWEST_CELLS = {"COM": 1, "MTD": 2, "FMH": 2, "FME": 2, "SMH": 3, "SME": 3}
_BETWEEN_TERMS = re.compile(r"\]\s*+,\s*+\[")


def validate(job: ValidationJob) -> None:
    lines = lines_of(job.text)
    job.report_not_plain_utf8(guess_too=True)
    metadata = [line for line in lines if line.prefix == "MTD" and len(line.cells) > 1]
    written = {key_of(line.cells[0]): line.cells[1] for line in metadata}.get("submission_type", "").upper()
    kind = tables()["older_submission_types"].get(written, written)
    for number, fault in (
        *_line_faults(lines),
        *_metadata_faults(metadata, kind),
        *_file_faults(lines, kind),
    ):
        job.findings.add(fault, Place(number))
    message = "its terms were checked for their form and their ontology's label, but were not looked up"
    job.findings.add(Fault("CV_NOT_CHECKED", message, "compare them with their ontologies"), Place(None))


def _line_faults(lines: list[Line]) -> _Located:
    for line in lines:
        if line.prefix not in _FEWEST_CELLS:
            message = f"the line starts with {quoted(line.prefix, 24)}"
            yield line.number, Fault("PX_LINE", message, value=line.prefix)
        elif len(line.cells) < _FEWEST_CELLS[line.prefix]:
            message = f"a {line.prefix} line has at least {_FEWEST_CELLS[line.prefix] + 1} cells"
            yield line.number, Fault("PX_LINE", message, "separate the cells by tabs", line.prefix)
        elif line.prefix == "MTD" and any(line.cells[2:]):
            message = f"the value of {quoted(line.cells[0])} has a tab in it"
            yield line.number, Fault("PX_LINE", message, "write a space in place of the tab", "tab")
        elif any("\0" in cell for cell in line.cells):
            yield line.number, Fault("PX_LINE", "the line has a zero byte", "remove it", "zero byte")


def _metadata_faults(metadata: list[Line], kind: str) -> _Located:
    keys, seen = tables()["keys"], [key_of(line.cells[0]) for line in metadata]
    counts = Counter(seen)
    for line, key in zip(metadata, seen, strict=True):
        value = line.cells[1]
        if key not in keys:
            hint = next((f"write {near}" for near in get_close_matches(key, keys, 1)), None)
            yield line.number, Fault("PX_KEY_UNKNOWN", f"PRIDE does not read {quoted(key)}", hint, key, key)
            continue
        causes = list(_value_causes(key, value, is_one_of_several=counts[key] > 1))
        if key == "submission_type" and kind not in tables()["submission_types"]:
            causes.append(f"is {quoted(value)}, and not COMPLETE or PARTIAL")
        if key == "reason_for_partial" and kind != "PARTIAL":
            causes.append("is allowed only in a partial submission")
        for cause in causes:
            yield line.number, Fault("PX_VALUE", f"{key} {cause}", None, key, value)
    for key in (key for key, rule in keys.items() if rule.get("required") and key not in seen):
        yield 1, Fault("PX_MISSING", f"there is no {key}", f"add a line: MTD, {key} and its value", key)


def _value_causes(key: str, value: str, is_one_of_several: bool = False) -> Iterator[str]:
    rule = tables()["keys"].get(key, {})
    fewest, most = rule.get("length", (0, len(value)))
    if not fewest <= len(value) <= most:
        yield f"has {len(value):,} characters, and PRIDE takes {fewest} to {most:,}"
    if "form" in rule and not re.fullmatch(rule["form"][0], value):
        yield f"is {quoted(value)}, which is not {rule['form'][1]}"
    if "labels" not in rule:
        return
    terms = _terms(value)
    if not terms:
        yield f"is {quoted(value)}, which is no term like [label, accession, name, ]"
    for label, accession in terms:
        if rule["labels"] and label.upper() not in rule["labels"] and accession != rule.get("also"):
            yield f"has a term of {quoted(label)}, and PRIDE takes {' or '.join(rule['labels'])}"
        if accession == rule.get("alone") and (is_one_of_several or len(terms) > 1):
            yield f"says that there is none ({accession}), but there are others"


def _terms(value: str) -> list[tuple[str, str]]:
    """The label and the accession of each term. Empty unless the value is a list of whole terms."""
    terms = [each.split(",") for each in _BETWEEN_TERMS.split(value[1:-1])]
    if not (value.startswith("[") and value.endswith("]")) or any(len(parts) < 4 for parts in terms):
        return []
    return [(parts[0].strip(), parts[1].strip()) for parts in terms]


def _file_faults(lines: list[Line], kind: str) -> _Located:
    header = next((line for line in lines if line.prefix == "FMH"), Line(1, "FMH", []))
    names = [cell.lower() for cell in header.cells]
    if lacking := [name for name in tables()["files"]["columns"] if name not in names]:
        message = f"there is no FMH line with {', '.join(lacking)}"
        yield header.number, Fault("PX_MISSING", message, "add FMH, file_id, file_type, file_path", "FMH")
        return
    rows = list(rows_of(lines, "FMH", "FME"))
    ids = {as_id(row.get("file_id", "")) for _, row in rows} - {None}
    files: dict[int, tuple[int, str]] = {}
    for number, row in rows:
        id, type = as_id(row.get("file_id", "")), row.get("file_type", "").upper()
        if id is None or id in files:
            cause = "is no whole number" if id is None else f"is on line {files[id][0]} too"
            yield (
                number,
                Fault("PX_FILE", f"the file_id {quoted(row.get('file_id', ''))} {cause}", None, "id"),
            )
        else:
            files[id] = number, type
        if type not in tables()["files"]["types"]:
            hint = f"write one of {', '.join(tables()['files']['types'])}"
            yield number, Fault("PX_FILE", f"there is no file type {quoted(type)}", hint, "type", type)
        if not row.get("file_path"):
            yield number, Fault("PX_FILE", "the file has no file_path", None, "path")
        for target in filter(str.strip, row.get("file_mapping", "").split(",")):
            if as_id(target) not in ids or as_id(target) == id:
                message = f"file_mapping names {quoted(target)}, which is the id of no other file"
                yield number, Fault("PX_FILE", message, None, "mapping", target)
    types = {row.get("file_type", "").upper() for _, row in rows}
    for type in (each for each in tables()["submission_types"].get(kind, ()) if each not in types):
        message = f"a {kind} submission needs a file of the type {type}"
        yield header.number, Fault("PX_MISSING", message, "add it, or correct submission_type", type)
    for number, type in files.values():
        if kind == "PARTIAL" and type == "RESULT":
            hint = "give it the type SEARCH, or make the submission COMPLETE"
            yield number, Fault("PX_FILE", "a PARTIAL submission has no RESULT file", hint, "type", type)
    if kind not in ("AFFINITY", "PARTIAL") or "RESULT" not in types:
        yield from _sample_faults(lines, files)


def _sample_faults(lines: list[Line], files: dict[int, tuple[int, str]]) -> _Located:
    undescribed = {id: number for id, (number, type) in files.items() if type == "RESULT"}
    for number, row in rows_of(lines, "SMH", "SME"):
        id = as_id(row.get("file_id", ""))
        if id is None or undescribed.pop(id, None) is None:
            message = "the SME line belongs to no RESULT file, or is its second"
            yield (
                number,
                Fault("PX_FILE", message, "give each RESULT file one SME line, and others none", "SME"),
            )
            continue
        for name in (name for name in tables()["samples"]["required"] if not row.get(name)):
            yield (
                number,
                Fault("PX_MISSING", f"the sample has no {name}", "fill in that column", f"SME {name}"),
            )
        for name, cell in row.items():
            for cause in _value_causes(name, cell) if cell else ():
                yield number, Fault("PX_VALUE", f"{name} {cause}", None, name, cell)
    for number in undescribed.values():
        yield number, Fault("PX_MISSING", "the RESULT file has no SME line", "describe its sample", "SME")
