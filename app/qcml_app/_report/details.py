"""Each run's or set's own metrics, within a size that all share."""

import base64
import json
import re
from collections.abc import Sequence
from typing import Any

import qcml
import qcml_cv
from qcml_app._report import shapes
from qcml_sdk._plugins import PLOT

_CELLS, _MOST_CELLS_OF_ONE = 450_000, 30_000
_FILE_BYTES, _FILE_BYTES_OF_A_FEW = 2_000_000, 50_000_000
_FEW = 20
_CUT = "its plots are left out to keep this report small"
_IMAGES = {
    rb"\x89PNG": "image/png",
    rb"\xff\xd8\xff": "image/jpeg",
    rb"GIF8": "image/gif",
    rb"(?s)\s*(<[?!].{0,500})?<svg": "image/svg+xml",
}


class Terms:
    """What each metric means, kept once."""

    def __init__(self, known: qcml_cv.Vocabularies) -> None:
        self.known = known
        self._numbers: dict[tuple[str, str, str], int] = {}
        self.listed: list[dict[str, str]] = []

    def number(self, metric: qcml.Metric) -> int:
        key = (metric.accession, metric.name, shapes.unit_of(metric))
        if key not in self._numbers:
            term = self.known.get(metric.accession)
            about = metric.definition or (term and term.definition) or metric.description or ""
            meaning = qcml_cv.meaning(key[0], key[1], metric.definition or (term and term.definition) or "")
            self._numbers[key] = len(self.listed)
            self.listed.append(
                {
                    "accession": key[0],
                    "name": key[1] or key[0],
                    "plain": meaning.name,
                    "group": meaning.group,
                    "unit": key[2] or meaning.unit,
                    "about": _first_sentence(about),
                    "advice": meaning.advice,
                }
            )
        return self._numbers[key]


def json_size(data: Any) -> int:
    return len(json.dumps(data, separators=(",", ":")))


def describe(
    entries: Sequence[qcml.Quality], terms: Terms, urgent: Sequence[int], room: int
) -> list[dict[str, Any]]:
    """Many entries are cut down to `room` bytes, the `urgent` ones last."""
    described = _described(entries, terms, urgent)
    excess = json_size(described) - room if len(entries) > _FEW else 0
    order = list(dict.fromkeys([*urgent, *range(len(entries))]))
    for entry in (described[position] for position in order[: _FEW - 1 : -1]):
        if excess > 0 and (entry["shaped"] or entry["files"]):
            excess -= json_size([entry["shaped"], entry["files"]]) - len(_CUT) - 12
            entry.update(shaped=[], files=[], facts=[*entry["facts"], _CUT])
    return described


def _described(entries: Sequence[qcml.Quality], terms: Terms, urgent: Sequence[int]) -> list[dict[str, Any]]:
    sizes = [_size(metric) for entry in entries for metric in entry.metrics if not shapes.is_plain(metric)]
    most_cells = _MOST_CELLS_OF_ONE
    while most_cells > 16 and sum(min(size, most_cells) for size in sizes) > _CELLS:
        most_cells = most_cells * 3 // 4
    room, described = _FILE_BYTES if len(entries) > _FEW else _FILE_BYTES_OF_A_FEW, {}
    for position in dict.fromkeys([*urgent, *range(len(entries))]):
        entry, files, plots = entries[position], [], []
        for attachment in entry.attachments:
            if plot := shapes.of_plot(attachment, min(most_cells, max(_CELLS // len(entries), 16))):
                plots.append(
                    {"term": terms.number(qcml.Metric(accession="", name=_title(attachment))), **plot}
                )
            elif data := attachment.data:
                fits = len(data) <= room
                room -= len(data) * fits
                kind = next(
                    (kind for start, kind in _IMAGES.items() if re.match(start, data)),
                    "application/octet-stream",
                )
                files.append(
                    {
                        "name": _title(attachment),
                        "type": kind,
                        "data": base64.b64encode(data).decode() if fits else None,
                    }
                )
        described[position] = {
            "label": entry.label,
            "facts": _facts(entry),
            "values": [
                [terms.number(each), _plain(each.value)] for each in entry.metrics if shapes.is_plain(each)
            ],
            "shaped": [
                {"term": terms.number(each), **shapes.shaped(each, most_cells, terms.known)}
                for each in entry.metrics
                if not shapes.is_plain(each)
            ]
            + plots,
            "files": files,
        }
    return [described[position] for position in range(len(entries))]


def _title(attachment: qcml.Attachment) -> str:
    return str(attachment.value) if attachment.accession == PLOT else attachment.name


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, float) and shapes.compact(value) is None else shapes.compact(value)


def _size(metric: qcml.Metric) -> int:
    parts = metric.value.values() if isinstance(metric.value, dict) else metric.value
    # Text takes several times a number's room.
    return sum(
        len(each) * (4 if each and isinstance(each[0], str) else 1) if isinstance(each, list) else 2
        for each in parts
    )


def _facts(entry: qcml.Quality) -> list[str]:
    time = entry.acquired
    annotations = (f"{key}: {value}" for key, value in entry.annotations.items() if key != "instrument")
    files = ", ".join(file.name for file in entry.input_files[:4]) + ", …" * (len(entry.input_files) > 4)
    facts = (entry.instrument, f"{time:%Y-%m-%d %H:%M %Z}".strip() if time else None, *annotations, files)
    return [shapes.compact(each) for each in facts if each]


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=[a-z)\"]{2}\.) (?=[A-Z])", " ".join(text.split()), maxsplit=1)[0]
