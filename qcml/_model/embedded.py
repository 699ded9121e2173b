"""Vocabularies that travel inside a file, as the `data:` URI of their entry in its vocabulary list.

A plugin's own terms can thus be checked on any machine, with nothing to install or fetch.
"""

import base64
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import qcml_cv
from qcml._model.user_terms import USER, USER_VOCABULARY

_START = "data:text/x-obo;base64,"
_PREFIX = re.compile(r"(?m)^\s*id:\s*([^:\s]+):")


def embed(obo: str) -> str:
    return _START + base64.b64encode(obo.encode()).decode()


def embedded(uri: str) -> str | None:
    """The OBO text in a URI. One that would redefine the terms of a known vocabulary is not taken."""
    if not uri.startswith(_START):
        return None
    try:
        text = base64.b64decode(uri.removeprefix(_START), validate=True).decode()
    except ValueError:
        return None
    prefixes = set(_PREFIX.findall(text))
    is_obo = text.startswith("format-version:") and bool(prefixes)
    return text if is_obo and not any(map(qcml_cv.load().ontology, prefixes)) else None


def identify(name: str, uri: str, known: qcml_cv.Vocabularies) -> str | None:
    """The prefix behind an entry of a vocabulary list."""
    if uri == USER_VOCABULARY["uri"]:
        return USER.removesuffix(":")
    text = embedded(uri)
    return str(_PREFIX.findall(text)[0]) if text else known.identify(name, uri)


def load_with(
    texts: Iterable[str], ontologies: Iterable[str | os.PathLike[str]] = ()
) -> qcml_cv.Vocabularies | None:
    """The known vocabularies with these OBO texts and files on top. None if the texts are no ontologies."""
    with as_files(texts) as paths:
        try:
            return qcml_cv.load([*paths, *ontologies])
        except qcml_cv.VocabularyError:
            return None


def with_embedded(uris: Iterable[str]) -> qcml_cv.Vocabularies:
    """The known vocabularies, and those in these URIs if they can be read."""
    return load_with(filter(None, map(embedded, dict.fromkeys(uris)))) or qcml_cv.load()


@contextmanager
def as_files(texts: Iterable[str]) -> Iterator[list[Path]]:
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        paths = []
        for number, text in enumerate(texts):
            paths.append(Path(folder, f"embedded-{number}.obo"))
            paths[-1].write_text(text, encoding="utf-8")
        yield paths
