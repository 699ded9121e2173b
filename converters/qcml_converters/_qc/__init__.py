"""qcML, mzQC and qcDB."""

from typing import Any

import qcml
from qcml_converters._conversion.context import Context


def read(source: str, context: Context) -> "qcml.Reader":
    return qcml.open_reader(source)


def write(reader: "qcml.Reader", destination: str, context: Context, format: str) -> None:
    with qcml.open_writer(destination, reader.header(), format=format) as writer:
        for entry in reader:
            writer.add(entry)
    for note in writer.notes:
        context.note(note.kind, note.message, note.count)


def write_reference_layout(reader: Any, destination: str, context: Context) -> None:
    from qcml.db._legacy import write_reference_layout as write_layout

    for note in write_layout(reader.read(), destination):
        context.note(note.kind, note.message, note.count)
