"""The rules of a table's header line."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml.mztab._layout import ROW_PREFIXES, Field, generic, indices
from qcml.mztab._repairs.columns import OPTIONAL, abundance_triples, ranks_in_m, repaired_columns
from qcml.mztab._rules.cells import undefined
from qcml.mztab._rules.context import Context
from qcml.mztab._scan import Line, unique_names

_DECOY_AS_PRINTED = "opt_cv_MS:1002217_decoy_peptide"
_OPTIONAL_NAME = re.compile(r"[A-Za-z0-9_\-\[\]:]+")


def check_header(line: Line, section: str, context: Context) -> dict[str, Field]:
    """Report the header's faults, and give the field of each column whose cells can be checked."""
    layout, findings = context.layout, context.findings
    # A section needs a score column even where no score is declared.
    scores = {
        key: {1} for field in layout.sections[section].values() for key in field.of if key.endswith("_score")
    }
    required = {
        name: reason
        for field in layout.sections[section].values()
        if (reason := field.reason_required(context.facts))
        for name in field.names_for(scores | context.defined)
    }
    lacking = {name: reason for name, reason in required.items() if name not in line.cells}
    fields: dict[str, Field] = {}
    repaired = zip(line.cells, repaired_columns(line.cells, section, layout), strict=True)
    renamed = {old: new for old, new in repaired if old != new}
    for number, (name, unique) in enumerate(zip(line.cells, unique_names(line.cells), strict=True), 2):
        field, place = layout.column(section, name), Place(line.number, f"{section} {name}", number)
        if name != unique:
            findings.add(
                Fault(
                    "MZTAB_COLUMN_REPEATED",
                    f"{line.prefix} has a second column {quoted(name)}",
                    None,
                    generic(name),
                    name,
                ),
                place,
            )
        elif field is None:
            findings.add(_unknown(name, line.prefix, lacking, renamed.get(name)), place)
        else:
            findings.add_all(_name_faults(name, field, context, name in renamed), place)
            fields[name] = field
    for name, reason in lacking.items():
        why = "" if reason == "always" else f", which a {reason.replace(' assay', '')} file needs"
        fault = Fault(
            "MZTAB_COLUMN_MISSING", f"{line.prefix} has no column {name}{why}", None, generic(name), name
        )
        findings.add(fault, Place(line.number, f"{section} {name}"))
    return fields


def check_order(line: Line, names: list[str], fixable: bool, context: Context) -> None:
    """It waits for the rows, on which it depends whether the columns can be sorted."""
    section = ROW_PREFIXES[line.prefix]
    for name, fault in (
        _order_in_m(names, section, context) if context.layout.is_m else _abundance_triples(names)
    ):
        place = Place(line.number, f"{section} {name}", line.cells.index(name) + 2)
        context.findings.add(fault._replace(fixable=fixable), place)


def _unknown(name: str, prefix: str, lacking: dict[str, str], repaired: str | None) -> Fault:
    """A misspelt column is taken off the lacking ones, so that it gives one finding."""
    by_letters = {each.lower(): each for each in lacking}
    near = get_close_matches(name.lower(), by_letters, n=1, cutoff=0.85)
    if near:
        del lacking[by_letters[near[0]]]
    own = re.sub(r"[^\w:-]+", "_", name, flags=re.ASCII)
    hint = (
        f"write {by_letters[near[0]]}"
        if near
        else f"rename it to opt_global_{own or 'NAME'}, as a column of your own"
    )
    if repaired:
        hint = (
            f"rename it to {repaired}, as a column of your own"
            if repaired.startswith("opt_")
            else f"write {repaired}"
        )
    return Fault(
        "MZTAB_COLUMN_UNKNOWN",
        f"{prefix} may not have a column {quoted(name)}",
        hint,
        generic(name),
        name,
        fixable=bool(repaired),
    )


def _name_faults(name: str, field: Field, context: Context, is_renamed: bool) -> Iterator[Fault]:
    targets = list(zip(field.of, indices(name), strict=False))
    if name.startswith("opt_"):
        match = OPTIONAL.fullmatch(name)
        if match is None:
            # The 1.0 standard itself once leaves `global` out before `cv`.
            code = "MZTAB_VALUE_FORM" if name.startswith("opt_cv_") else "MZTAB_COLUMN_UNKNOWN"
            yield Fault(
                code,
                f"the column {quoted(name)} does not say what it belongs to",
                f"write opt_global_{name[4:]}",
                name,
                name,
                doubtful=name == _DECOY_AS_PRINTED and not context.layout.is_m,
                fixable=is_renamed,
            )
        elif not _OPTIONAL_NAME.fullmatch(match[3]):
            hint = "use only letters, digits and _ - [ ] :"
            yield Fault(
                "MZTAB_VALUE_FORM",
                f"the column name {quoted(name)} has other characters",
                hint,
                "opt_",
                name,
                fixable=is_renamed,
            )
        targets = [(match[1], int(match[2]))] if match and match[1] else []
    for element, index in targets:
        # A score that is not declared at all is reported as a missing key.
        is_reported = element not in context.defined and element.endswith(("_score", "_measure"))
        if index not in context.defined.get(element, ()) and not is_reported:
            yield undefined(f"the column {name}", element, index)


def _order_in_m(names: list[str], section: str, context: Context) -> Iterator[tuple[str, Fault]]:
    ranks = ranks_in_m(names, section, context.layout)
    for position in range(1, len(names)):
        if ranks[position] < ranks[position - 1]:
            yield (
                names[position],
                Fault(
                    "MZTAB_ORDER",
                    f"the column {names[position]} stands after {names[position - 1]}",
                    None,
                    section,
                ),
            )
            return


def _abundance_triples(names: list[str]) -> Iterator[tuple[str, Fault]]:
    for triple in abundance_triples(names):
        name, position = triple[0], names.index(triple[0])
        if names[position : position + 3] != triple:
            message = f"{name} is not followed by its stdev and std_error columns"
            hint = "put the three side by side, as jmzTab demands"
            yield name, Fault("MZTAB_ORDER", message, hint, "abundance", doubtful=True)
