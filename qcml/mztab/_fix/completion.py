"""Completes the metadata with the user's facts and the answers that they accept.

The rules say what is lacking: the metadata and the headers are validated, mended, and validated again.
"""

import io
import re

import qcml_cv
from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml._findings.collector import Findings
from qcml._findings.finding import Finding, Report
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._rules.fix_job import FixJob
from qcml._rules.validation_job import ValidationJob
from qcml.mztab._cells.syntax import NULL, Param, spell_param
from qcml.mztab._fix import likely
from qcml.mztab._fix.facts import NONE_SEARCHED, as_parameter, fillable_columns, spelled
from qcml.mztab._fix.keys import Keys
from qcml.mztab._fix.observed import Observed
from qcml.mztab._layout import ROW_PREFIXES, element_of, generic, indices, layout_for
from qcml.mztab._repairs.groups import GROUP_KEY, keys_for_groups
from qcml.mztab._repairs.keys import UNREFERENCED, first_misplaced
from qcml.mztab._rules.examples import example
from qcml.mztab._validator import validate

_HEADERS = {row: header for header, row in ROW_PREFIXES.items()}
_NEXT_VERSION = "2.1.0-M"
# The key that defines an element to which a column or another key refers.
_DEFINING = {"ms_run": "-location", "study_variable": "-description", "assay": "-ms_run_ref"}
_EMPTY = re.compile(r"(?i)|null|\[\w*[ ,]*\]")


class Completion:
    def __init__(
        self, job: FixJob, keys: Keys, headers: likely.Headers, seen: Observed, is_trial: bool = False
    ) -> None:
        """A trial takes every answer and records nothing, to find all that the user will be asked."""
        self._job, self._keys, self._headers, self._seen = job, keys, headers, seen
        self._is_trial = is_trial
        self._judged: tuple[bytes, list[Finding]] = (b"", [])
        self._tried: set[tuple[str, str | None, str | None]] = set()

    def run(self) -> None:
        keys, before = self._keys, list(self._keys.lines)
        self._take_facts()
        if self._seen.has_null_charge and keys.layout.version == "2.0.0-M":
            self._declare_next_version("MZTAB_NULL", "where a feature's charge may be null")
        while self._mend_once() or self._declare_modifications():
            pass
        self._match_id_formats()
        names = [key for key, _ in keys.items()]
        if keys.lines != before and keys.layout.is_m and first_misplaced(names, keys.layout):
            keys.sort()

    def trial(self) -> "Completion":
        """Goes on from here with a copy of the metadata."""
        keys = Keys(list(self._keys.lines), self._keys.layout)
        trial = Completion(self._job, keys, self._headers, self._seen, is_trial=True)
        trial._judged = self._judged
        trial.run()
        return trial

    def new_columns(self, section: str) -> list[str]:
        """The required columns that null is to fill. None while an unknown column may be one of them."""
        keys, names = self._keys, self._headers[section]
        if not all(keys.layout.column(section, name) for name in names):
            return []
        fields, defined = keys.layout.sections.get(section, {}).values(), keys.defined()
        facts = {"always", keys.get("mzTab-mode") or "", keys.get("mzTab-type") or "", *defined}
        lacking = [
            name
            for field in fields
            if field.null and field.reason_required(facts)
            for name in field.names_for(defined)
            if name not in names
        ]
        shown = ", ".join(lacking[:4]) + f" and {len(lacking) - 4} more" * (len(lacking) > 4)
        if not lacking or not self._agrees("MZTAB_COLUMN_MISSING", f"add {shown} to {section}, with null"):
            return []
        for name in lacking:
            self._record("a missing column", f"{section} {name} was added, with null in every row")
        return lacking

    def _take_facts(self) -> None:
        for key in list(self._job.facts):
            if "[n]" not in key and key not in fillable_columns(self._keys.layout):
                self._set(key, spelled(key, self._job.facts[key], self._keys.layout), "a fact that you gave")

    def _mend_once(self) -> bool:
        findings = [
            each for each in self._findings() if each.severity == "error" or each.code == "CV_NOT_LISTED"
        ]
        # What is lacking may only be misnamed, or follow from the mode and type, so those come first.
        for stage in range(3):
            lines, before = list(self._keys.lines), self._keys.items()
            for finding in (each for each in findings if _stage(each) == stage):
                line = lines[finding.line - 1] if finding.line and finding.line <= len(lines) else None
                if (attempt := (finding.code, finding.message, line)) not in self._tried:
                    self._tried.add(attempt)
                    self._mend(finding, line)
            if self._keys.items() != before:
                return True
        return False

    def _findings(self) -> list[Finding]:
        headers = ("\t".join([_HEADERS[section], *names]) for section, names in self._headers.items())
        content = "\n".join([*self._keys.lines, *headers, ""]).encode()
        if content != self._judged[0]:
            job = ValidationJob(Text(Source(io.BytesIO(content))), Report(""), Findings(), qcml_cv.load())
            validate(job)
            self._judged = content, job.findings.result()
        return self._judged[1]

    def _mend(self, finding: Finding, line: str | None) -> None:
        keys, code, subject = self._keys, finding.code, finding.subject or ""
        if code == "MZTAB_KEY_MISSING":
            if keys.get(finding.value or "") is None:
                self._supply(code, finding.value or "")
        elif code == "MZTAB_UNDEFINED" and not subject.startswith("colunit"):
            key = subject + (
                ""
                if subject.startswith("assay") and keys.layout.is_m
                else _DEFINING.get(element_of(subject), "")
            )
            if keys.layout.key(key) and keys.get(key) is None:
                self._supply(code, key)
        elif code == "CV_NOT_LISTED":
            self._list_vocabulary(subject)
        elif line in keys.lines and finding.place:
            # Of equal lines the last is meant, as only a repeat can be at fault alone.
            position = len(keys.lines) - 1 - keys.lines[::-1].index(line)
            if keys.at(position)[0]:
                self._mend_line(finding, position)

    def _mend_line(self, finding: Finding, position: int) -> None:
        keys, code = self._keys, finding.code
        key, value = keys.at(position)
        field = keys.layout.key(key)
        if "\t" in value or code == "MZTAB_QUOTED":
            return
        if code == "MZTAB_KEY_UNKNOWN":
            self._mend_unknown(finding, position)
        elif code == "MZTAB_KEY_REPEATED":
            self._renumber(position)
        elif code == "MZTAB_UNDEFINED":
            self._comment_out(code, position, "names no column")
        elif field is None or key in self._job.facts or code == "MZTAB_INDEX_GAP":
            return
        elif _EMPTY.fullmatch(value):
            if any(not each.startswith("+") for each in field.required):
                self._supply(code, key)
            else:
                self._comment_out(code, position, "has no value")
        elif new := likely.for_faulty(finding, key, value, keys):
            if self._agrees(code, f"write {key} as {new}, not {quoted(value, 120)}"):
                keys.put(position, key, new)
                self._record("an accepted answer", f"{key}: {quoted(value, 200)} became {quoted(new, 200)}")
        elif keys.layout.key(key) and generic(key) == field.name:
            self._ask(key, finding.message)

    def _mend_unknown(self, finding: Finding, position: int) -> None:
        keys, code = self._keys, finding.code
        key, value = keys.at(position)
        if finding.subject == "mzTab-version":
            self._declare_next_version(code, f"which has the key {key}")
        elif targets := keys_for_groups(key, value, dict(keys.items()), keys.layout):
            keys.remove(position)
            for target in targets:
                listed = [*re.findall(r"[^|,\s]+", keys.get(target) or ""), key.partition("-")[0]]
                keys.set(target, "|".join(dict.fromkeys(listed)))
                self._record("a key of a draft", f"{key} became an item of {target}")
        elif not GROUP_KEY.fullmatch(key) and 0 not in indices(key):
            near = (finding.hint or "").removeprefix("write ")
            other = re.sub(r"^(cv\[.*-ur)[il]$", rf"\g<1>{'i' if keys.layout.is_m else 'l'}", key)
            new = next(
                (each for each in (other, near) if keys.layout.key(each) and keys.get(each) is None), None
            )
            text = f"rename {quoted(key)} to {new}" if new else f"keep {quoted(key)} as a custom[n] parameter"
            if self._agrees(code, text):
                keys.remove(position)
                target = new or keys.next_of("custom")
                keys.set(target, value if new else spell_param(Param("", "", key, value)))
                self._record("a metadata key", f"{quoted(key)} became {target}")

    def _renumber(self, position: int) -> None:
        """A second software[1] is most likely another program. The sub-keys that follow go with it."""
        keys = self._keys
        old = keys.at(position)[0]
        if element_of(old) not in UNREFERENCED or "-" in old:
            return
        new = keys.next_of(element_of(old))
        if self._agrees("MZTAB_KEY_REPEATED", f"call the second {old} {new}"):
            self._record("a metadata key", f"the second {old} became {new}")
            keys.put(position, new, keys.at(position)[1])
            while (pair := keys.at(position := position + 1))[0].startswith(f"{old}-"):
                keys.put(position, new + pair[0].removeprefix(old), pair[1])

    def _comment_out(self, code: str, position: int, why: str) -> None:
        key = self._keys.at(position)[0]
        if self._agrees(code, f"make a comment of {key}, which {why}"):
            self._keys.comment_out(position)
            self._record("a metadata line", f"{key}, which {why}, became a comment")

    def _supply(self, code: str, key: str) -> None:
        if generic(key) in self._job.facts:
            self._ask(key, "")
        elif (value := likely.for_lacking(key, self._keys, self._headers, self._seen)) is None:
            if key != "variable_mod[1]" or not likely.undeclared(
                self._keys, self._seen
            ):  # those will fill it
                self._ask(key, "it is required")
        elif self._agrees(code, f"set {key} to {value}"):
            self._set(key, value, "an accepted answer")

    def _ask(self, key: str, why: str) -> None:
        layout = self._keys.layout
        if (given := self._job.facts.get(generic(key))) is not None:
            self._set(key, spelled(key, given, layout), "a fact that you gave")
        elif self._is_trial and (field := layout.key(key)):
            wanted = example(field).replace(
                "a parameter like", "a term's name or accession, or a parameter like"
            )
            self._job.lacks(key, f"{why}; give {wanted}" + ", or none" * (element_of(key) in NONE_SEARCHED))
            if field.type == "param":  # to see what it will bring along
                self._keys.set(key, "[, , a fact, ]")

    def _declare_next_version(self, code: str, why: str) -> None:
        later = layout_for(_NEXT_VERSION)
        loses_keys = any(self._keys.layout.key(key) and not later.key(key) for key, _ in self._keys.items())
        if not (loses_keys or "mzTab-version" in self._job.facts) and self._agrees(
            code, f"declare {_NEXT_VERSION}, {why}"
        ):
            self._set("mzTab-version", _NEXT_VERSION, "an accepted answer")

    def _declare_modifications(self) -> bool:
        keys, is_changed = self._keys, False
        if keys.get("fixed_mod[1]") is None:  # some of them may be the fixed ones
            return False
        for identifier in likely.undeclared(keys, self._seen):
            if "variable_mod[1]" in self._job.facts and NONE_SEARCHED["variable_mod"] in str(
                keys.get("variable_mod[1]")
            ):
                raise UsageError(
                    f"variable_mod[1] cannot be none: the rows have {identifier}, which no key declares"
                )
            term = qcml_cv.load().get(identifier)
            value = as_parameter(term) if term else spell_param(Param("CHEMMOD", identifier, identifier, ""))
            if self._agrees("MZTAB_MOD_UNDECLARED", f"declare {value} as a variable modification"):
                first = keys.get("variable_mod[1]") or NULL
                is_free = _EMPTY.fullmatch(first) or NONE_SEARCHED["variable_mod"] in first
                self._set(
                    "variable_mod[1]" if is_free else keys.next_of("variable_mod"),
                    value,
                    "an accepted answer",
                )
                is_changed = True
        return is_changed

    def _match_id_formats(self) -> None:
        for run, forms in sorted(self._seen.id_forms.items()):
            key = f"ms_run[{run}]-id_format"
            declared = re.search("MS:[0-9]+", self._keys.get(key) or "")
            term = qcml_cv.load().get(declared[0]) if declared and key not in self._job.facts else None
            wanted = tuple(re.findall(r"(\w+)=xsd:", term.definition)) if term else ()
            # A Thermo id can be completed from its scan number, which the table has proposed.
            is_short = wanted[:1] == ("controllerType",) and forms == {("scan",)}
            value = likely.id_format(run, self._seen)
            if wanted and wanted not in forms and value and not is_short:
                text = f"set {key} to {value}, which the ids fit"
                if self._agrees("MZTAB_SPECTRUM_ID", text):
                    self._set(key, value, "an accepted answer")

    def _list_vocabulary(self, label: str) -> None:
        ontology = qcml_cv.load().ontology(label)
        is_listed = any(generic(key) == "cv[n]-label" and value == label for key, value in self._keys.items())
        if ontology and not is_listed and self._agrees("CV_NOT_LISTED", f"list {label} as {ontology.name}"):
            cv = self._keys.next_of("cv")
            values = (label, ontology.name, ontology.version or "unknown", ontology.uri)
            for name, value in zip(("label", "full_name", "version", "uri"), values, strict=True):
                self._set(f"{cv}-{name}", value, "an accepted answer")

    def _set(self, key: str, value: str, kind: str) -> None:
        if (old := self._keys.get(key)) != value:
            self._keys.set(key, value)
            self._record(
                kind, f"{key} is {quoted(value, 200)}" + (f", not {quoted(old, 200)}" if old else "")
            )

    def _agrees(self, code: str, text: str) -> bool:
        if not self._is_trial:
            return self._job.accepts(code)
        self._job.agrees(code, text)
        return True

    def _record(self, kind: str, detail: str) -> None:
        if not self._is_trial:
            self._job.record(kind, detail)


def _stage(finding: Finding) -> int:
    if finding.code in ("MZTAB_KEY_UNKNOWN", "MZTAB_KEY_REPEATED"):
        return 0
    return 1 if finding.subject in ("mzTab-version", "mzTab-mode", "mzTab-type") else 2
