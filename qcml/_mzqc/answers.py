"""The repairs of mzQC that need a fact from the user, or their consent."""

import re
from difflib import get_close_matches
from typing import Any

import qcml_cv
from qcml._core.errors import UsageError
from qcml._core.locations import is_uri
from qcml._core.quoting import quoted
from qcml._mzqc import repairs
from qcml._rules.fix_job import FixJob, given_term, meant_term
from qcml._rules.terms import name_faults

Object = dict[str, Any]
CUSTOM_SOFTWARE = "MS:1000799"
_SOFTWARE = "MS:1000531"
_HEADER_FACTS = ("version", "creationDate", "contactName", "contactAddress", "description")
_OTHER_FACTS = ("software.version", "fileFormat")
_ACCESSION_KEY = re.compile(r"\w+:\S+")


class Answers:
    def __init__(self, job: FixJob, known: qcml_cv.Vocabularies) -> None:
        self._job, self._known = job, known
        self._unknown = {each.subject for each in job.report.findings if each.code == "CV_TERM_UNKNOWN"}
        for key in job.facts:
            if key not in (*_HEADER_FACTS, *_OTHER_FACTS) and not _ACCESSION_KEY.fullmatch(key):
                keys = ", ".join((*_HEADER_FACTS, *_OTHER_FACTS, "timezone"))
                raise UsageError(
                    f"mzQC has no fact {quoted(key)}; its facts are {keys}, and an accession to replace"
                )

    def complete_header(self, document: Object) -> None:
        job = self._job
        for key in _HEADER_FACTS:
            value = job.facts.get(key)
            if value and key == "creationDate" and not (value := repairs.date(value, job.timezone)):
                raise UsageError("give creationDate with its zone, like 2024-05-17T09:30:00+02:00")
            if value and value != document.get(key):
                old = f", not {quoted(document[key])}" if isinstance(document.get(key), str) else ""
                job.record("a fact that you gave", f"{key} is {quoted(value, 200)}{old}")
                document[key] = value
        if "version" not in document and job.agrees("SCHEMA_MISSING", "declare the version 1.0.0"):
            document["version"] = "1.0.0"
            job.record("an accepted answer", "the version is 1.0.0")

    def ask_for_date(self, date: object) -> None:
        if isinstance(date, str) and repairs.date(date, None):
            return
        if isinstance(date, str) and repairs.date(f"{date}Z", None):
            self._job.lacks("timezone", "creationDate has none; give one like Z, +02:00 or Europe/Brussels")
        else:
            self._job.lacks("creationDate", "give the date with its zone, like 2024-05-17T09:30:00+02:00")

    def complete_software(self, software: Object) -> None:
        name = quoted(str(software.get("name")))
        if software.get("version") is None and (
            version := self._job.fact(
                "software.version", f"{name} has no version; yours is for all that have none"
            )
        ):
            software["version"] = version
            self._job.record("a fact that you gave", f"the version of {name} is {quoted(version)}")

    def complete_file(self, file: Object) -> None:
        wanted = "an input file has no format; give a term's name or accession, like mzML format"
        if file.get("fileFormat") is None and (text := self._job.fact("fileFormat", wanted)):
            term = self._given("fileFormat", text)
            file["fileFormat"] = {"accession": term.accession, "name": term.name.strip()}
            self._job.record("a fact that you gave", f"the format of an input file is {quoted(term.name)}")

    def add_scheme(self, owner: Object) -> None:
        text = owner.get("uri")
        is_address = isinstance(text, str) and re.match(r"[\w-]+(\.[\w-]+)+(/|$)", text)
        if (
            is_address
            and not re.fullmatch(r"[^/]+\.(obo|owl)", str(text))
            and is_uri(new := f"https://{text}")
            and self._job.agrees("SCHEMA_VALUE", f"write {quoted(str(text), 120)} as {quoted(new, 120)}")
        ):
            owner["uri"] = new
            self._job.record("an accepted answer", f"{quoted(str(text), 120)} became {quoted(new, 120)}")

    def keep_in_description(self, root: Object) -> None:
        """A key beside "mzQC" has no place. Only text can move, so no number is put where it cannot be read."""
        document = root["mzQC"]
        for key in [key for key, value in root.items() if isinstance(value, str)]:
            text = f"move the root's key {quoted(key)} and its text into the description"
            if isinstance(document.get("description", ""), str) and self._job.agrees(
                "SCHEMA_UNEXPECTED", text
            ):
                document["description"] = (
                    f"{document.get('description', '')}\n{key}: {root.pop(key)}".lstrip()
                )
                self._job.record("an accepted answer", f"{quoted(key)} moved into the description")

    def rename_keys(self, owner: Object, allowed: tuple[str, ...]) -> None:
        for key in [key for key in owner if key not in allowed]:
            lacking = {each.lower(): each for each in allowed if each not in owner}
            near = [lacking[each] for each in get_close_matches(key.lower(), lacking, n=1, cutoff=0.85)]
            if near and self._job.agrees("SCHEMA_UNEXPECTED", f'rename {quoted(key)} to "{near[0]}"'):
                owner[near[0]] = owner.pop(key)
                self._job.record("an accepted answer", f'the key {quoted(key)} became "{near[0]}"')

    def settle_term(self, term: Object, taken: set[str], is_software: bool) -> None:
        """`taken` has the accessions that it may not get. One that it gets is added."""
        accession, name = term.get("accession"), term.get("name")
        if not isinstance(accession, str) or not isinstance(name, str | None):
            return
        job, found = self._job, self._known.get(accession)
        codes = [fault.code for fault in name_faults(name, found, self._known)] if found else []
        code = "CV_TERM_UNKNOWN" if found is None and accession in self._unknown else next(iter(codes), None)
        if code not in ("CV_TERM_UNKNOWN", "CV_NAME_MISMATCH"):
            return
        old = f"{accession} {quoted(name or '')}"
        if (text := job.facts.get(accession)) is not None:
            new, kind = self._given(accession, text), "a fact that you gave"
            if new.accession in taken - {accession}:
                raise UsageError(f"{accession} cannot become {new.accession}, which its run or set has too")
        else:
            likely = meant_term(accession, name or "", self._known)
            if is_software and not (likely and self._known.is_a(likely.accession, _SOFTWARE)):
                likely = self._known.get(CUSTOM_SOFTWARE) if name and "value" not in term else None
            if likely is None or likely.accession in taken:
                job.lacks(
                    accession, f"{old} is no such term; give the name or accession of the one that is meant"
                )
                return
            if not job.agrees(code, f"take {old} for {likely.accession} {quoted(likely.name)}"):
                return
            new, kind = likely, "an accepted answer"
        job.record(kind, f"{old} became {new.accession} {quoted(new.name)}")
        if new.accession == CUSTOM_SOFTWARE and name:
            term.setdefault("value", name)
        term.update(accession=new.accession, name=new.name.strip())
        if "description" in term:
            term["description"] = new.definition
        taken.add(new.accession)

    def _given(self, key: str, text: str) -> qcml_cv.Term:
        if term := given_term(key, text, self._known, ("MS", "UO", "QCTK")):
            return term
        raise UsageError(f"{key}: no term is called {quoted(text)}; `qcml cv search` finds terms")
