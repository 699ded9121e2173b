"""The rules of the metadata section."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._model.plausibility import malformed_checksum
from qcml.mztab._cells.forms import FREE_TEXT
from qcml.mztab._cells.syntax import NULL
from qcml.mztab._layout import Field, element_of, generic, indices, layout_for
from qcml.mztab._repairs.groups import GROUP_KEY, keys_for_groups
from qcml.mztab._repairs.keys import first_misplaced, only_value, repaired_keys
from qcml.mztab._repairs.lines import can_unquote
from qcml.mztab._rules.cells import value_faults
from qcml.mztab._rules.context import Context
from qcml.mztab._rules.examples import example
from qcml.mztab._rules.usis import metadata_faults
from qcml.mztab._scan import Line

_NULL_WITHOUT_DATABASE = {"database[n]-prefix": "MZTAB_VALUE", "database[n]-uri": "MZTAB_VALUE_FORM"}


class MetadataRules:
    def __init__(self, context: Context) -> None:
        self._context, self._findings, self._layout = context, context.findings, context.layout
        self._present: dict[str, set[tuple[int, ...]]] = {}
        """The indices with which each generic key stands."""
        self._written: set[str] = set()
        self._first_lines: dict[tuple[str, tuple[int, ...]], int] = {}
        self._last_line = 1
        self._new_keys: dict[int, str] = {}
        self.colunits: list[tuple[Field, Line]] = []

    def check(self, lines: list[Line]) -> None:
        """Keys may refer to later ones, so all are registered before any value is checked."""
        self._written = {line.cells[0] for line in lines if line.cells}
        self._new_keys = repaired_keys(lines, self._layout)
        lines = self._without_keys_of_next_version(lines)
        fields = [(line, self._register(line)) for line in lines]
        self._learn_vocabularies()
        for line, field in fields:
            if field:
                self._check_value(line, field)
        self._check_gaps()
        self._check_elements()
        if self._layout.is_m:
            self._check_order([line for line, field in fields if field])

    def check_late(self, line: Line) -> None:
        """A key that stands among the tables."""
        if field := self._register(line):
            self._check_value(line, field)

    def check_required(self, headers: Mapping[str, Line]) -> None:
        facts = {*self._context.facts, *headers}
        for field in self._layout.keys.values():
            element, present = (
                element_of(field.name),
                {each[:1] for each in self._present.get(field.name, ())},
            )
            wanted: list[tuple[int, ...]]
            existing = sorted(self._context.defined.get(element, ()))
            if reason := field.reason_required(facts):
                wanted = [(index,) for index in existing or [1]] if element != field.name else [()]
                why = "" if reason == "always" else f", which {_needer(reason)} needs"
            else:
                siblings = [f"{element}[n]-{each[1:]}" for each in field.required if each.startswith("+")]
                wanted = sorted({each[:1] for sibling in siblings for each in self._present.get(sibling, ())})
                wanted = [(index,) for index in existing] if "each" in field.required else wanted
                why = f", which goes with {siblings[0].partition(']')[2]}" if siblings else ""
            # jmzTab lets a 1.0 element go without its key, unless mode and type ask for it.
            is_tolerated = "each" in field.required and not (reason or self._layout.is_m)
            doubtful = field.should or (is_tolerated and not self._findings.strict)
            for numbers in (numbers for numbers in wanted if numbers not in present):
                key = field.indexed(*numbers)
                fault = Fault(
                    "MZTAB_KEY_MISSING",
                    f"the metadata has no {key}{why}",
                    _how_to_add(key, field),
                    field.name,
                    key,
                    doubtful,
                )
                needing = [headers[fact].number for fact in (reason or "").split() if fact in headers]
                self._findings.add(
                    fault, Place(needing[0] if needing else self._line_of(element, numbers), key)
                )

    def _without_keys_of_next_version(self, lines: list[Line]) -> list[Line]:
        """They have one cause, the declared version, and so get one finding."""
        if self._layout.version != "2.0.0-M":
            return lines
        later = layout_for("2.1.0-M")
        keys = {line.number: line.cells[0] for line in lines if line.cells}
        newer = {number: key for number, key in keys.items() if not self._layout.key(key) and later.key(key)}
        if newer:
            first, others = min(newer), len(newer) - 1
            message = (
                f"the file declares 2.0.0-M, but uses keys of 2.1: {newer[first]}"
                + f" and {others:,} more" * bool(others)
            )
            fault = Fault(
                "MZTAB_KEY_UNKNOWN", message, "declare mzTab-version 2.1.0-M", "mzTab-version", newer[first]
            )
            self._findings.add(fault, Place(first, newer[first]))
        return [line for line in lines if line.number not in newer]

    def _register(self, line: Line) -> Field | None:
        self._last_line = line.number
        key = line.cells[0] if line.cells else ""
        field = self._layout.key(key)
        if field is None or 0 in indices(key):
            # The misspelt key stands in for the intended one, so that this is the only finding.
            intended = self._report_unknown(line, key)
            field, key = self._layout.key(intended or ""), intended or key
            if field is None or key in self._written:
                return None
        elif generic(key) != field.name:
            # The standards' own examples leave it out of a software setting.
            message = f"{key} lacks its last index"
            fault = Fault("MZTAB_VALUE_FORM", message, f"write {key}[1]", field.name, key, field.repeatable)
            self._findings.add(fault._replace(fixable=line.number in self._new_keys), Place(line.number, key))
        elif key in self._context.values and not field.repeatable:
            message = f"{key} is already given on line {self._context.lines[key]}"
            is_exact = only_value(line) == self._context.values[key]
            self._findings.add(
                Fault("MZTAB_KEY_REPEATED", message, None, field.name, key, fixable=is_exact),
                Place(line.number, key),
            )
        self._context.values.setdefault(key, line.cells[-1] if line.cells[1:] else "")
        self._context.lines.setdefault(key, line.number)
        self._present.setdefault(field.name, set()).add(indices(key))
        if indices(key):
            self._context.defined.setdefault(element_of(key), set()).add(indices(key)[0])
            self._first_lines.setdefault((element_of(key), indices(key)[:1]), line.number)
        return field

    def _report_unknown(self, line: Line, key: str) -> str | None:
        letters = {re.sub(r"\[n\]|[\W_]", "", name).lower(): name for name in self._layout.keys}
        first_word = key.partition(" ")[0]
        near = get_close_matches(re.sub(r"\[[^]]*\]|[\W_]", "", first_word).lower(), letters, n=1, cutoff=0.9)
        intended = (
            self._layout.keys[letters[near[0]]].indexed(*(max(each, 1) for each in indices(key)))
            if near
            else None
        )
        repaired = self._new_keys.get(line.number)
        intended = repaired or intended
        hint = f"write {intended}" if intended else "remove the line, or give the fact as custom[n]"
        hint = "separate the key from its value by a tab" if intended == first_word != key else hint
        fixable = bool(repaired or keys_for_groups(key, only_value(line) or "", self._written, self._layout))
        if GROUP_KEY.fullmatch(key):
            group, variable = line.cells[-1].partition("|")[0].strip(), key.partition("-")[0]
            intended, hint = None, f"list {variable} in {group}-study_variable_refs instead, a key of 2.1.0-M"
        elif not repaired and intended in self._written:
            hint = "correct the key; if it has no place in the standard, give the fact as custom[n]"
        message = f"{self._layout.name} has no key {quoted(key)}" + (
            ": indices count from 1" if 0 in indices(key) else ""
        )
        self._findings.add(
            Fault("MZTAB_KEY_UNKNOWN", message, hint, generic(key)[:80], key, fixable=fixable),
            Place(line.number, key[:80]),
        )
        return intended

    def _check_value(self, line: Line, field: Field) -> None:
        key, place = line.cells[0], Place(line.number, line.cells[0], 3)
        if self._layout.key(key) is None:
            return
        if line.quoted:
            self._findings.add(quoted_cell(key, field, can_unquote(line)), place)
        if len(line.cells) > 2:
            message = f"the line of {key} has {len(line.cells) + 1} cells; a metadata line has 3"
            fixable = only_value(line) is not None and can_unquote(line)
            self._findings.add(
                Fault("MZTAB_ROW_WIDTH", message, "remove the further tabs", "MTD", fixable=fixable), place
            )
        else:
            self._findings.add_all(
                value_faults(line.cells[1] if line.cells[1:] else "", key, field, self._context), place
            )
            self._findings.add_all(metadata_faults(line.cells[-1], key, field, self._context), place)
            if field.type == "colunit" and "=" in line.cells[-1]:
                self.colunits.append((field, line))

    def _learn_vocabularies(self) -> None:
        context = self._context
        for index in context.defined.get("cv", ()):
            if label := context.values.get(f"cv[{index}]-label"):
                context.labels_declared.add(label)
                context.terms.declared_versions[label.removeprefix("PSI-")] = context.values.get(
                    f"cv[{index}]-version", ""
                )

    def _check_gaps(self) -> None:
        inner: dict[str, dict[int, str]] = {}
        for key in self._context.lines:
            if match := re.match(r"(.+\]-\w+)\[([0-9]+)\]", key):
                inner.setdefault(match[1], {}).setdefault(int(match[2]), key)
        for name, keys in inner.items():
            if gap := _first_gap(keys):
                message = f"there is {name}[{gap[1]}] but no {name}[{gap[0]}]"
                self._context.report(Fault("MZTAB_INDEX_GAP", message, None, generic(name)), keys[gap[1]])
        for element, numbers in self._context.defined.items():
            if gap := _first_gap(numbers):
                after = f"{element}[{gap[1]}]"
                fault = Fault(
                    "MZTAB_INDEX_GAP", f"there is {after} but no {element}[{gap[0]}]", None, element
                )
                self._findings.add(fault, Place(self._line_of(element, indices(after)), after))

    def _check_elements(self) -> None:
        context = self._context
        for key, value in context.values.items():
            name, element = generic(key), key.partition("-")[0]
            if name == "software[n]" and (software := context.param(key)) and not software.value:
                context.report(
                    Fault(
                        "MZTAB_REMARK", f"{key} gives no version", "put the version in the fourth field", name
                    ),
                    key,
                )
            elif name == "ms_run[n]-hash" and (method := context.param(f"{element}-hash_method")):
                for fault in malformed_checksum(method.accession, value):
                    context.report(fault, key)
            elif (
                name in _NULL_WITHOUT_DATABASE
                and value != NULL
                and (database := context.param(element))
                and database.name == "no database"
            ):
                message = f'{key} is {quoted(value)}, but {element} is "no database"'
                context.report(Fault(_NULL_WITHOUT_DATABASE[name], message, "write null", name, value), key)
        unnamed = [
            key
            for key, value in context.values.items()
            if generic(key) == "study_variable[n]" and value == "undefined"
        ]
        for key in unnamed[1:]:
            message = f'{key} is a second study variable called "undefined"'
            context.report(Fault("MZTAB_VALUE", message, "name it", "study_variable[n]"), key)

    def _check_order(self, lines: list[Line]) -> None:
        """Only the first key that is out of order is reported: the repair is one sort."""
        if pair := first_misplaced([line.cells[0] for line in lines], self._layout):
            previous, line = lines[pair[0]], lines[pair[1]]
            message = f"{line.cells[0]} stands after {previous.cells[0]}"
            fault = Fault("MZTAB_ORDER", message, None, "MTD", fixable=True)
            self._findings.add(fault, Place(line.number, line.cells[0]))

    def _line_of(self, element: str, numbers: tuple[int, ...]) -> int:
        """The first line of an element, or the end of the metadata."""
        return self._first_lines.get((element, numbers), self._last_line)


def quoted_cell(name: str, field: Field | None, fixable: bool) -> Fault:
    is_free = field is None or field.type in FREE_TEXT
    return Fault(
        "MZTAB_QUOTED",
        f"{name} is wrapped in quotes",
        None,
        field.name if field else name,
        doubtful=is_free,
        fixable=fixable,
    )


def _first_gap(numbers: Collection[int]) -> tuple[int, int] | None:
    """The first index that is skipped, and the one that stands in its place."""
    return next((pair for pair in enumerate(sorted(numbers), 1) if pair[0] != pair[1]), None)


def _needer(reason: str) -> str:
    kind = " ".join(fact for fact in reason.split() if not fact.isupper())
    section = next((f" with a {fact} section" for fact in reason.split() if fact.isupper()), "")
    return f"a {kind} file{section}".replace("  ", " ")


def _how_to_add(key: str, field: Field) -> str:
    nothing = {
        "fixed_mod[1]": "[MS, MS:1002453, No fixed modifications searched, ]",
        "variable_mod[1]": "[MS, MS:1002454, No variable modifications searched, ]",
    }
    return f"add the line: MTD, tab, {key}, tab, {example(field).replace('the value', 'its value')}" + (
        f"; if there was none, {nothing[key]}" if key in nothing else ""
    )
