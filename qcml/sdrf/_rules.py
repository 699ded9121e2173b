"""The rules on an SDRF table's columns, and on its rows together."""

from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from urllib.parse import unquote

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml.sdrf._model import ABSENT, ASSOCIATED_FILE, DATA_FILE, Sdrf, term_name
from qcml.sdrf._templates import KNOWN_HEADERS, TEMPLATE, TEMPLATES, Demands, conflicts
from qcml.sdrf._tidy import Tidy, section_of

Found = Iterator[tuple[Fault, Place]]
_SOURCE, _ASSAY, _LABEL, _URI = "source name", "assay name", "comment[label]", "comment[file uri]"
_ASSOCIATED_URI = "comment[associated file uri]"


def misspelling_of(header: str, table: Sdrf) -> str | None:
    """The table's column that was probably meant to be this one."""
    others = [each for each in table.headers if each not in KNOWN_HEADERS.values()]
    bare = header.partition("[")[2][:-1]
    # The same name in the brackets of another section, or without any, but not a factor value, which repeats it.
    same = [
        each for each in others if bare and each in (bare, f"comment[{bare}]", f"characteristics[{bare}]")
    ]
    return next(iter(same or get_close_matches(header, others, n=1, cutoff=0.93)), None)


def template_faults(demands: Demands, line: int, is_strict: bool) -> Found:
    for name in demands.unknown:
        message = f"the template {quoted(name)} is not among ours, so its columns were not checked"
        yield Fault("SDRF_TEMPLATE_NOT_CHECKED", message, None, name, name), Place(line, TEMPLATE)
    for name in demands.templates:
        if not TEMPLATES[name].get("has_cell_rules"):
            message = f"the template {name} was checked for its required columns, but not for most of its rules on cells"
            yield Fault("SDRF_TEMPLATE_NOT_CHECKED", message, None, name, name), Place(line, TEMPLATE)
    for names in conflicts(demands.templates):
        message = f"the templates {' and '.join(names)} exclude each other"
        fault = Fault("SDRF_VALUE", message, "name only one of them", TEMPLATE, doubtful=not is_strict)
        yield fault, Place(line, TEMPLATE)


def column_faults(tidy: Tidy, demands: Demands) -> Found:
    table, line = tidy.table, tidy.header_line
    for header, column in demands.columns.items():
        if column.required_by and header not in table.headers:
            near = misspelling_of(header, table)
            message = f"there is no column {header}, which the template {column.required_by} requires"
            hint = f"rename {quoted(near)}" if near else None
            yield Fault("SDRF_COLUMN_MISSING", message, hint, header), Place(line, header)
    seen: Counter[str] = Counter()
    for header, number in zip(table.headers, tidy.numbers, strict=True):
        place = Place(line, header or None, number)
        seen[header] += 1
        if not header:
            yield Fault("SDRF_ROW_LENGTH", f"column {number} has cells but no name", "give it a name"), place
        elif not section_of(header):
            message = f"{quoted(header)} is no column of SDRF"
            yield Fault("SDRF_COLUMN_UNKNOWN", message, None, header, header), place
        elif seen[header] == 2 and header in demands.columns and not demands.columns[header].repeats:
            # Only these are read by position or checked for it; other validators take a second of the rest.
            is_harmless = "[" in header and header != DATA_FILE
            message = f"the column {header} stands more than once"
            yield Fault("SDRF_COLUMN_REPEATED", message, None, header, None, is_harmless), place


def shape_faults(tidy: Tidy) -> Found:
    for row in tidy.ragged:
        message = f"the row has {len(row.cells):,} cells, and the header has {tidy.width:,}"
        yield Fault("SDRF_ROW_LENGTH", message), Place(row.line)
    if not tidy.table.rows and not tidy.ragged:
        yield Fault("SDRF_NO_ROWS", "the table has a header but no rows"), Place(tidy.header_line)


def row_faults(table: Sdrf) -> Found:
    blank = [""] * len(table.rows)
    sources, assays, labels, files = (
        table.column(each) or blank for each in (_SOURCE, _ASSAY, _LABEL, DATA_FILE)
    )
    rows: dict[tuple[str, str, str], int] = {}
    pairs: dict[tuple[str, str], int] = {}
    file_of: dict[str, tuple[str, int]] = {}
    assay_of: dict[str, tuple[str, int]] = {}
    for line, source, assay, label, file in zip(table.lines, sources, assays, labels, files, strict=True):
        both = f"the source name {quoted(source)} and the assay name {quoted(assay)}"
        if source and assay:
            if (first := rows.setdefault((source, assay, term_name(label).casefold()), line)) != line:
                message = f"{both} stand on line {first} too" + ", with the same label" * bool(label)
                yield Fault("SDRF_ROW_REPEATED", message, value=assay), Place(line, _ASSAY)
            elif (first := pairs.setdefault((source, assay), line)) != line:
                message = f"{both} stand on line {first} too, with another label"
                yield Fault("SDRF_SAMPLE_REPEATED", message, value=source), Place(line, _SOURCE)
        if file.lower() in ABSENT:
            continue
        if assay and (other := file_of.setdefault(assay, (file, line)))[0] != file:
            message = (
                f"the assay {quoted(assay)} is {quoted(file)} here, and {quoted(other[0])} on line {other[1]}"
            )
            yield Fault("SDRF_ASSAY_NAME", message, None, _ASSAY, assay), Place(line, _ASSAY)
        # One result table of an affinity assay holds all samples.
        if assay and label and (other := assay_of.setdefault(file, (assay, line)))[0] != assay:
            message = (
                f"{quoted(file)} is the assay {quoted(assay)} here, and {quoted(other[0])} on line {other[1]}"
            )
            yield Fault("SDRF_ASSAY_NAME", message, None, DATA_FILE, file), Place(line, DATA_FILE)


def uri_faults(table: Sdrf) -> Found:
    """The nth column of addresses belongs to the nth column of files."""
    for file_header, header in ((DATA_FILE, _URI), (ASSOCIATED_FILE, _ASSOCIATED_URI)):
        for files, uris in zip(table.columns(file_header), table.columns(header), strict=False):
            for line, file, uri in zip(table.lines, files, uris, strict=True):
                if file.lower() in ABSENT or uri.lower() in ABSENT:
                    continue
                last = uri.rstrip("/").rpartition("/")[2]
                if file not in (last, unquote(last.partition("?")[0])):
                    message = f"{header} ends in {quoted(last)}, but the data file is {quoted(file)}"
                    yield Fault("SDRF_FILE_URI", message, value=uri), Place(line, header)
