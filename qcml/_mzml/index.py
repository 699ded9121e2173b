"""Holds the index and the checksum of an indexed mzML against the file's bytes."""

import re
from collections.abc import Iterator

import numpy as np

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._io.xml import Element, line_of
from qcml._mzml.dialect import whole
from qcml._mzml.ids import Ids, where
from qcml._mzml.landmarks import Landmarks

NO_NUMBER = -(1 << 63)
"""For an offset that the schema check has refused."""
Found = Iterator[tuple[Fault, Place]]


def entry_faults(kind: str, items: Ids, entries: Ids, landmarks: Landmarks) -> Found:
    """The number of an item is its place among the landmarks, and that of an entry is its offset."""
    stated = np.array(entries.numbers, np.int64)
    marks = np.array(items.numbers, np.int64)
    offsets = np.array(landmarks.offsets[kind], np.int64)[marks]
    named = items.find(entries)
    for position in where(entries.find(items) < 0):
        message = f"the {kind} {quoted(items[position])} has no entry in the index"
        yield (
            Fault("MZML_INDEX_INCOMPLETE", message, None, kind, items[position]),
            Place(items.lines[position]),
        )
    is_right = (named >= 0) & (np.append(offsets, NO_NUMBER)[named] == stated)
    first = entries.find(entries)
    for position in where(is_right & is_right[first] & (first != np.arange(len(entries)))):
        id = entries[position]
        message = f"the index lists the {kind} {quoted(id)} more than once"
        yield Fault("MZML_INDEX_SURPLUS", message, None, kind, id), Place(entries.lines[position])
    for position in where(~is_right):
        id, place, offset = entries[position], Place(entries.lines[position]), entries.numbers[position]
        if named[position] < 0:
            message = f"the index lists the {kind} {quoted(id)}, which is not in the file"
            yield Fault("MZML_INDEX_SURPLUS", message, None, kind, id), place
            continue
        there = int(np.searchsorted(offsets, offset))
        is_later_twin = there < len(offsets) and offsets[there] == offset and items[there] == id
        if offset != NO_NUMBER and not is_later_twin:
            right, blanks = int(offsets[named[position]]), landmarks.blanks[kind][marks[named[position]]]
            message = f"the index puts the {kind} {quoted(id)} at {_miss(offset, right)}"
            yield (
                Fault("MZML_INDEX_OFFSET", message, None, kind, str(offset), 0 < right - offset <= blanks),
                place,
            )


def list_offset_faults(element: Element, landmarks: Landmarks) -> Found:
    stated = whole(element.text)
    if stated is None or not landmarks.offsets["indexList"]:
        return
    right = landmarks.offsets["indexList"][0]
    # OpenMS points at the line end before the tag, and readers pass over blanks.
    if not 0 <= right - stated <= landmarks.blanks["indexList"][0]:
        message = f"indexListOffset puts the index at {_miss(stated, right)}"
        yield (
            Fault("MZML_INDEX_OFFSET", message, None, "indexListOffset", str(stated)),
            Place(line_of(element)),
        )


def checksum_faults(element: Element, landmarks: Landmarks) -> Found:
    stated, place = (element.text or "").strip(), Place(line_of(element))
    if not re.fullmatch(r"(?!0+$)[0-9a-fA-F]{40}", stated):
        message = f"fileChecksum is {quoted(stated)}, which is no SHA-1, so it cannot show that the file is unchanged"
        yield Fault("MZML_CHECKSUM_ABSENT", message, value=stated), place
    elif stated.lower() != landmarks.checksum:
        message = f"fileChecksum is {stated}, but the file's bytes give {landmarks.checksum}"
        yield Fault("MZML_CHECKSUM", message, value=stated), place


def _miss(stated: int, right: int) -> str:
    return f"byte {stated:,}, but it starts {abs(right - stated):,} bytes {'later' if right > stated else 'earlier'}"
