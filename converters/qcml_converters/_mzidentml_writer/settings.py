"""Software, protocol and input files, from the metadata."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from qcml import Parameter
from qcml._formats import term_by_name
from qcml._mzidentml import portable_location
from qcml.mztab import MsRun, MzTab
from qcml_converters._mzidentml_writer.markup import Markup
from qcml_converters._mzidentml_writer.sequences import Database, modification_term
from qcml_converters._mzidentml_writer.table import PASSES, Table, parsed

_SPECIFICITY = {
    "any n-term": "MS:1001189", "any c-term": "MS:1001190",
    "protein n-term": "MS:1002057", "protein c-term": "MS:1002058",
}  # fmt: skip
_NONE_SEARCHED = ("MS:1002453", "MS:1002454")
_WRITTEN_KEYS = re.compile(
    r"mzTab-(?:version|mode|type)|title|software\[.*|(?:fixed|variable)_mod\[.*|(?:psm|protein)_search_engine_score\[.*"
    r"|ms_run\[\d+\]-(?:location|format|id_format)"
)
NO_THRESHOLD = "MS:1001494"


class Settings:
    def __init__(self, document: MzTab, table: Table, xml: Markup) -> None:
        self._metadata, self._table, self._xml = document.metadata, table, xml
        self._listed = self._metadata.elements("software")
        self._software = [each[""] for each in self._listed.values() if isinstance(each.get(""), Parameter)]
        self.engine = f"software_{self._engine_number()}"
        pairs = table.placed.select("database", "database_version").unique(maintain_order=True).rows()
        self.databases: dict[Database, str] = {
            (name, version): f"database_{number}"
            for number, (name, version) in enumerate(pairs or [(None, None)], 1)
        }
        left = Counter(re.sub(r"\[.*", "", key) for key in self._metadata if not _WRITTEN_KEYS.fullmatch(key))
        if all(unit[0] == "retention_time" for unit in self._metadata.get("colunit-psm") or () if unit):
            left.pop("colunit-psm", None)
        for name, count in left.items():
            xml.note(
                "dropped",
                f"the metadata {'on ms_run, but for its file and formats' if name == 'ms_run' else name}",
                count,
            )

    def software(self) -> str:
        xml = self._xml
        return xml.element(
            "AnalysisSoftwareList",
            (
                xml.element(
                    "AnalysisSoftware",
                    [xml.element("SoftwareName", [xml.parameter(each)])],
                    id=f"software_{number}",
                    name=each.name,
                    version=each.value,
                )
                for number, each in enumerate(self._software, 1)
            ),
        )

    def search(self) -> str:
        xml = self._xml
        inputs = [
            xml.element("InputSpectra", spectraData_ref=f"ms_run_{index}") for index in self._metadata.runs
        ]
        inputs += [
            xml.element("SearchDatabaseRef", searchDatabase_ref=each) for each in self.databases.values()
        ]
        references = {
            "spectrumIdentificationProtocol_ref": "protocol",
            "spectrumIdentificationList_ref": "matches",
        }
        return xml.element("SpectrumIdentification", inputs, id="search", **references)

    def protocol(self) -> str:
        xml = self._xml
        xml.note("assumed", "the search is an MS/MS search, with no special processing")
        settings = [xml.term("MS:1002495")]
        for entry in self._listed.values():
            owner = getattr(entry.get(""), "name", "software")
            for key, value in entry.items():
                texts = (value if isinstance(value, list) else [value]) if key else []
                settings += [xml.term("", text, name=f"{owner} setting") for text in texts]
        parts = [xml.holding("SearchType", "MS:1001083"), xml.element("AdditionalSearchParams", settings)]
        if modifications := list(self._modifications()):
            parts.append(xml.element("ModificationParams", modifications))
        if (self._table.rows[PASSES] == "false").any():
            xml.note("missing", "some PSMs do not pass a threshold, but the source does not say which")
            parts.append(xml.element("Threshold", [xml.term("", name="threshold not stated in the source")]))
        else:
            xml.note("stand-in", '"no threshold", since mzTab states none; every PSM passes')
            parts.append(xml.holding("Threshold", NO_THRESHOLD))
        return xml.element(
            "SpectrumIdentificationProtocol", parts, id="protocol", analysisSoftware_ref=self.engine
        )

    def inputs(self) -> str:
        files = [self._database(*pair, identifier) for pair, identifier in self.databases.items()]
        return self._xml.element("Inputs", [*files, *map(self._run, self._metadata.runs.values())])

    def _engine_number(self) -> int:
        """The protocol names one program: the first PSM's search engine."""
        cells = parsed(self._table.rows["search_engine"].drop_nulls()).values()
        engine = next((cell[0] for cell in cells if isinstance(cell, list) and cell), None)
        if not isinstance(engine, Parameter):
            if len(self._software) == 1:
                return 1
            self._xml.note(
                "stand-in", '"analysis software" for the search engine, which the PSMs do not name'
            )
            engine = Parameter.of("MS:1001456")
        for number, each in enumerate(self._software, 1):
            is_same = (each.accession or each.name) == (engine.accession or engine.name)
            if is_same and engine.value in (None, each.value):
                return number
        self._software.append(engine)
        return len(self._software)

    def _modifications(self) -> Iterator[str]:
        for kind in ("fixed_mod", "variable_mod"):
            for entry in self._metadata.elements(kind).values():
                if getattr(entry.get(""), "accession", "") not in _NONE_SEARCHED:
                    yield from self._modification(entry, kind == "fixed_mod")

    def _modification(self, entry: dict[str, Any], is_fixed: bool) -> Iterator[str]:
        xml, site = self._xml, str(entry.get("site") or "").strip()
        term, mass = modification_term(getattr(entry.get(""), "accession", ""), xml)
        is_terminus = site.lower() in ("n-term", "c-term")
        if mass is None or not (is_terminus or re.fullmatch("[A-Z]", site)):
            xml.note("dropped", "a searched modification whose mass or site the source does not give")
            return
        position = str(entry.get("position") or "").strip().lower()
        rule = _SPECIFICITY.get(position) or _SPECIFICITY.get(f"any {site.lower()}")
        children = [xml.holding("SpecificityRules", rule), term] if rule else [term]
        residues, fixed = "." if is_terminus else site, str(is_fixed).lower()
        yield xml.element("SearchModification", children, fixedMod=fixed, massDelta=mass, residues=residues)

    def _database(self, name: str | None, version: str | None, identifier: str) -> str:
        xml = self._xml
        if name is None:
            xml.note("stand-in", '"unknown" for the database, which the source does not name')
        name = name or "unknown"
        is_fasta = re.search(r"(?i)\.(?:fasta|fas?|faa)(?:\.gz)?$", name)
        if not is_fasta:
            xml.note("stand-in", '"database file formats" for a database whose name does not tell its format')
        children = [
            xml.holding("FileFormat", "MS:1001348" if is_fasta else "MS:1001347"),
            xml.element("DatabaseName", [xml.term("", name=name)]),
        ]
        location = portable_location(name) or "unknown"
        return xml.element("SearchDatabase", children, id=identifier, location=location, version=version)

    def _run(self, run: MsRun) -> str:
        xml, name = self._xml, f"ms_run[{run.index}]"
        location = portable_location(re.sub("[\x00-\x1f]", "", run.location)) if run.location else None
        if not location:
            xml.note("missing", f"the source does not name the peak file of {name}; give it with --peak-file")
        file_format, id_format = (
            each.accession if each and xml.is_term(each.accession) else None
            for each in (run.format, run.id_format)
        )
        if not (file_format := file_format or term_by_name(run.location or "")):
            xml.note("stand-in", f'"mass spectrometer file format" for {name}, whose format is not known')
        if not id_format:
            xml.note("stand-in", f'"no nativeID format" for {name}, whose id format is not known')
        children = [
            xml.holding("FileFormat", file_format or "MS:1000560"),
            xml.holding("SpectrumIDFormat", id_format or "MS:1000824"),
        ]
        return xml.element("SpectraData", children, id=f"ms_run_{run.index}", location=location or "unknown")
