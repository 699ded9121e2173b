"""The sections that MultiQC shows for mzQC and qcML files."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from multiqc import report
from multiqc.base_module import BaseMultiqcModule, ModuleNoSamplesFound
from multiqc.plots import table

import qcml
from qcml_app._multiqc import NAME, plots, tables
from qcml_app._multiqc.text import identifier, inert

# MultiQC shows only the messages of its own loggers.
_log = logging.getLogger(f"multiqc.modules.{NAME}")
_MOST_PLOTS = 60


class MultiqcModule(BaseMultiqcModule):
    """Shows the metrics of every mzQC and qcML file: headline numbers, a table of single values, and plots."""

    def __init__(self) -> None:
        super().__init__(
            name="mzQC and qcML",
            anchor=NAME,
            info="Quality metrics of mass spectrometry runs, as read by qcml-toolkit.",
        )
        self._omissions: list[str] = []
        entries = self._read_all()
        if not entries:
            raise ModuleNoSamplesFound
        _log.info(f"Found {len(entries)} runs or sets in mzQC and qcML files")
        self._add_software_versions(entries)
        runs = {name: entry for name, entry in entries.items() if isinstance(entry, qcml.Run)}
        sets = {name: entry for name, entry in entries.items() if name not in runs}
        if headlines := tables.headlines(runs):
            self.general_stats_addcols(*tables.for_multiqc(headlines, plain_names=True), namespace=NAME)
        self._add_table("Run", runs)
        self._add_table("Set", sets)
        self._add_plots(entries)
        self._add_omissions()

    def _read_all(self) -> dict[str, qcml.Quality]:
        entries: dict[str, qcml.Quality] = {}
        for found in sorted(self._files(), key=_path):
            try:
                document = qcml.read(_path(found))
            except (qcml.QcmlError, OSError) as error:
                _log.warning(f"Cannot read {error}")
                self._omissions.append(f"A file could not be read: {error}")
                continue
            for entry in document.entries:
                cleaned = inert(self.clean_s_name(entry.label or found["fn"], found))
                if not self.is_ignore_sample(cleaned):
                    name = _unused(cleaned, inert(found["fn"]), entries)
                    entries[name] = entry
                    self.add_data_source(found, s_name=name)
        return entries

    def _files(self) -> Iterator[Any]:
        """MultiQC has a module of its own for the qcML files of some tools of ngs-bits."""
        taken = {
            _path(each) for key in report.files if key.startswith("ngsbits/") for each in report.files[key]
        }
        for found in self.find_log_files(NAME, filecontents=False):
            if _path(found) not in taken:
                yield dict(found)

    def _add_software_versions(self, entries: dict[str, qcml.Quality]) -> None:
        for name, entry in entries.items():
            for software in entry.software:
                if software.version:
                    # An unlisted tool is given as a general term, with its name as the value.
                    self.add_software_version(
                        inert(software.version), name, inert(software.value or software.name)
                    )

    def _add_table(self, kind: str, entries: Mapping[str, qcml.Quality]) -> None:
        rows, headers = tables.for_multiqc(tables.single_values(entries))
        if not rows:
            return
        anchor = f"{NAME}_{kind.lower()}s"
        settings = {
            "id": f"{anchor}_table",
            "title": f"qcml: {kind}s",
            "col1_header": kind,
            "parse_numeric": False,
        }
        self.add_section(
            name=f"{kind}s",
            anchor=anchor,
            description=f"The single values of each {kind.lower()}, with the names and units that the files give.",
            plot=table.plot(rows, headers, settings),
        )
        self.write_data_file(rows, f"multiqc_{anchor}")

    def _add_plots(self, entries: dict[str, qcml.Quality]) -> None:
        drawn, left_out = 0, []
        for figure, series in plots.figures(entries).items():
            if not figure.axes or drawn == _MOST_PLOTS:
                left_out.append(figure.name)
                continue
            drawn += 1
            anchor = identifier(NAME, figure.name, str(drawn))
            description = inert(figure.accession) + "."
            if any(each.is_thinned for each in series.values()):
                description += " Only a part of the points is drawn."
            plot = plots.draw(figure, series, f"{anchor}_plot")
            self.add_section(figure.title, anchor, description=description, plot=plot, autoformat=False)
        self._omissions += [f"No plot is drawn for: {name}" for name in dict.fromkeys(left_out)]

    def _add_omissions(self) -> None:
        if self._omissions:
            items = "".join(f"<li>{inert(each)}</li>" for each in self._omissions)
            self.add_section(
                name="Not shown",
                anchor=f"{NAME}_not_shown",
                description="`qcml report` shows every metric, and `qcml validate` explains the faults of a file.",
                content=f"<ul>{items}</ul>",
            )


def _path(found: Any) -> Path:
    return Path(found["root"], found["fn"])


def _unused(name: str, file_name: str, taken: dict[str, qcml.Quality]) -> str:
    """MultiQC would let a run replace an earlier one of the same name."""
    candidate, number = name, 1
    while candidate in taken:
        candidate = f"{name} ({file_name})" if number == 1 else f"{name} ({file_name}, {number})"
        number += 1
    return candidate
