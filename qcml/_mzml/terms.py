"""mzML's use of vocabulary terms. A file has millions of uses but few distinct ones, so each is judged once."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._mzml.dialect import TABLES
from qcml._rules.terms import TermChecker, Use
from qcml._rules.validation_job import ValidationJob

_NUMBER_TYPES = re.compile(r"xsd:(?:double|float|decimal|(?P<whole>int|\w*[iI]nteger))")
# ms level, scan start time, selected ion m/z, charge state, and the isolation window: readers stop at text here.
_READ_AS_NUMBERS = frozenset(f"MS:1000{n}" for n in ("511", "016", "744", "041", "827", "828", "829"))
_TIME_UNITS = frozenset(("UO:0000010", "UO:0000031"))


class Verdict(NamedTuple):
    faults: list[Fault]
    number: type[int] | type[float] | None
    """What the value must be."""


class Terms:
    def __init__(self, job: ValidationJob) -> None:
        self._job, self._known = job, job.known
        self._checker = TermChecker(job.known, job.findings)
        self._prefixes: dict[str, str | None] = {}
        self.of_param = lru_cache(8192)(self._of_param)
        self.of_element = lru_cache(8192)(self._of_element)

    def declare(self, id: str, name: str, uri: str, version: str | None) -> None:
        """Take an entry of the file's list of vocabularies."""
        self._prefixes[id] = prefix = self._known.identify(name, uri)
        if prefix and version:
            self._checker.declared_versions.setdefault(prefix, version)

    def value_fault(self, accession: str, name: str | None, value: str | None) -> Fault:
        """For a value that is not of the type in its verdict."""
        term = f"{accession} {quoted(name or '')}"
        if not value or value.isspace():
            return Fault("MZML_VALUE_MISSING", f"{term} has no value, and takes a number", None, accession)
        try:
            float(value)
        except ValueError:
            is_harmless = accession not in _READ_AS_NUMBERS
            message = f"the value of {term} is {quoted(value)}, which is no number"
            return Fault(
                "CV_VALUE_TYPE",
                message,
                "write a number, with a decimal point",
                accession,
                value,
                is_harmless,
            )
        message = f"the value of {term} is {quoted(value)}, and not written as a whole number"
        return Fault("CV_VALUE_FRACTIONAL", message, None, accession, value)

    def _of_param(
        self,
        accession: str | None,
        name: str | None,
        vocabulary: str | None,
        unit: str | None,
        unit_name: str | None,
    ) -> Verdict:
        """A userParam has no accession, but may have a unit."""
        faults = self._term_faults(Use("any", unit, unit_name)) if unit else []
        if accession is None:
            return Verdict(faults, None)
        faults += self._term_faults(Use("any", accession, name))
        term = self._known.get(accession)
        if term is None or any(fault.code == "CV_NAME_MISMATCH" for fault in faults):
            return Verdict(faults, None)
        shown, prefix = f"{accession} {quoted(term.name)}", accession.partition(":")[0]
        listed = self._prefixes.get(vocabulary or "")
        # PSI-MS holds copies of other vocabularies' terms.
        if listed and listed not in (prefix, "MS") and vocabulary != prefix:
            message = f"{shown} is credited to {quoted(vocabulary)}, which is the vocabulary {listed}"
            faults.append(Fault("CV_WRONG_VOCABULARY", message, None, accession))
        units = " or ".join(quoted(each.name) for each in map(self._known.get, term.units) if each)
        if unit and term.units and unit not in term.units:
            message = f"{shown} has the unit {quoted(unit_name or unit)}, and takes {units}"
            faults.append(
                Fault("CV_UNIT_WRONG", message, None, accession, unit, not self._job.findings.strict)
            )
        # Nearly all writers leave out units that cannot be mistaken. Seconds and minutes can.
        elif not unit and term.units and (self._job.findings.strict or _TIME_UNITS.issubset(term.units)):
            faults.append(Fault("CV_UNIT_MISSING", f"{shown} has no unit", f"add {units}", accession))
        types = [_NUMBER_TYPES.fullmatch(each) for each in term.value_types]
        # The type of an array's term is that of the array's values.
        if not types or not all(types) or self._known.is_a(accession, "MS:1000513"):
            return Verdict(faults, None)
        return Verdict(faults, int if all(each and each["whole"] for each in types) else float)

    def _term_faults(self, use: Use) -> list[Fault]:
        """Readers go by the accession and pass over what they do not know, so by default nothing here is an error."""
        is_lenient = not self._job.findings.strict
        return [fault._replace(doubtful=fault.doubtful or is_lenient) for fault in self._checker.faults(use)]

    def _of_element(self, name: str, accessions: tuple[str, ...]) -> list[Fault]:
        return list(self._kind_faults(name, accessions))

    def _kind_faults(self, name: str, accessions: tuple[str, ...]) -> Iterator[Fault]:
        # A term that we do not know may be the one that is asked for.
        are_known = all(map(self._known.get, accessions))
        for kind in TABLES["required"].get(name, ()) if are_known else ():
            if not self._of_kind(accessions, kind) and not self._stands_in(name, kind, accessions):
                hint = f"add a cvParam for it; `qcml cv show {kind}` tells more"
                yield Fault("MZML_TERM_MISSING", f"<{name}> has no term for {self._name(kind)}", hint, kind)
        for kind in TABLES["single"].get(name, ()):
            if len(found := self._of_kind(accessions, kind) - {kind}) > 1:
                both = " and ".join(map(self._name, sorted(found)))
                yield Fault("MZML_TERMS_CONTRADICT", f"<{name}> states both {both}", None, kind)

    def _stands_in(self, name: str, kind: str, accessions: tuple[str, ...]) -> bool:
        """The vocabulary files a UV spectrum under file content, and no longer under spectrum type."""
        return (name, kind) == ("spectrum", "MS:1000559") and bool(self._of_kind(accessions, "MS:1000524"))

    def _of_kind(self, accessions: tuple[str, ...], kind: str) -> set[str]:
        return {each for each in accessions if self._known.is_a(each, kind)}

    def _name(self, accession: str) -> str:
        term = self._known.get(accession)
        return quoted(term.name) if term else accession
