"""Puts the parts of the file in their order."""

from collections.abc import Iterator

import qcml
from qcml._io import open_output
from qcml.mztab import MzTab
from qcml_converters._conversion.context import Context
from qcml_converters._mzidentml_writer.markup import Markup
from qcml_converters._mzidentml_writer.results import Matches, protein_groups
from qcml_converters._mzidentml_writer.sequences import sequence_collection
from qcml_converters._mzidentml_writer.settings import NO_THRESHOLD, Settings
from qcml_converters._mzidentml_writer.table import Table


def write(document: MzTab, path: str, context: Context) -> None:
    if "PSM" not in document:
        raise qcml.WriteError(
            f"mzIdentML holds peptide-spectrum matches, and this {document.format} has no PSM section"
        )
    for section in document.sections:
        if section.name not in ("PSM", "PRT"):
            context.note("dropped", f"the {section.name} section")
    if document.comments:
        context.note("dropped", "a comment", len(document.comments))
    with open_output(path) as stream:
        for part in _parts(document, Table(document, context), Markup(context)):
            stream.write(part.encode())


def _parts(document: MzTab, table: Table, xml: Markup) -> Iterator[str]:
    settings, groups = Settings(document, table, xml), protein_groups(document, table, xml)
    analyses, protocols = [settings.search()], [settings.protocol()]
    if groups:
        source = xml.element("InputSpectrumIdentifications", spectrumIdentificationList_ref="matches")
        references = {
            "proteinDetectionProtocol_ref": "inference_protocol",
            "proteinDetectionList_ref": "groups",
        }
        analyses.append(xml.element("ProteinDetection", [source], id="inference", **references))
        threshold = xml.holding("Threshold", NO_THRESHOLD)
        protocols.append(
            xml.element(
                "ProteinDetectionProtocol",
                [threshold],
                id="inference_protocol",
                analysisSoftware_ref=settings.engine,
            )
        )
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield xml.start(
        "MzIdentML", xmlns=xml.namespace, version="1.2.0", id="results", name=document.metadata.get("title")
    )
    yield xml.vocabularies() + settings.software()
    yield from sequence_collection(document, table, settings.databases, xml)
    yield xml.element("AnalysisCollection", analyses) + xml.element("AnalysisProtocolCollection", protocols)
    yield f"<DataCollection>\n{settings.inputs()}<AnalysisData>\n"
    yield from Matches(document, table, xml)
    if groups:
        yield xml.element("ProteinDetectionList", groups, id="groups")
    yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"
