"""Installing a newer release of an ontology. Nothing else in this package uses the network."""

import os
import time
from pathlib import Path

from qcml_cv._catalogue import KNOWN, usual_prefix
from qcml_cv._folders import bundled_file, cache_folder, data_folder, update_file, write_atomically
from qcml_cv._index import Index, encode, open_index
from qcml_cv._layers import version_order
from qcml_cv._model import Ontology, VocabularyError
from qcml_cv._vocabularies import installed, load

SILENCE_SECONDS = 30.0
TOTAL_SECONDS = 600.0
MAX_DOWNLOAD_BYTES = 128 * 2**20


def update(prefix: str, url: str | os.PathLike[str] | None = None) -> Ontology:
    """Store a release of an ontology in the user's data folder.

    After a failure, what was installed before stays as it was. Call `load` again to see the new terms.

    Args:
        prefix: The ontology, such as `MS`.
        url: An address or a local file. By default, the newest release is downloaded.

    Returns:
        The copy in use afterwards. This is still the bundled one unless the stored one is newer.

    Raises:
        OSError: If a local file cannot be opened.
        VocabularyError: If the download fails, the file is not that ontology, or it cannot be stored.
    """
    import gzip

    from qcml_cv._read import GZIP_MAGIC, compile_source

    prefix = _updatable(prefix)
    place = KNOWN[prefix].latest if url is None else os.fspath(url)
    if not place:
        raise VocabularyError(prefix, "no download address is known; give an address or a file (--from)")
    folder = data_folder()
    if folder is None:
        raise VocabularyError(prefix, "there is no home folder to store it in; set QCML_DATA_DIR")
    source = _download(place) if "://" in place else Path(place).read_bytes()
    _check(Index(encode(*compile_source(source, place))), prefix, place)
    packed = source if source.startswith(GZIP_MAGIC) else gzip.compress(source, mtime=0)
    try:
        write_atomically(update_file(folder, prefix), packed)
    except OSError as error:
        cause = f"cannot store the update ({error.strerror}); set QCML_DATA_DIR to a writable folder"
        raise VocabularyError(str(folder), cause) from error
    installed.cache_clear()
    ontology = load().ontology(prefix)
    if ontology is None:
        raise VocabularyError(str(folder), "the update was stored but cannot be read back")
    return ontology


def _updatable(label: str) -> str:
    prefix = usual_prefix(label)
    if prefix is None:
        raise VocabularyError(label, "not an ontology that can be installed; pass its file with --cv instead")
    if KNOWN[prefix].file.startswith("data/"):
        raise VocabularyError(prefix, "is part of qcml-toolkit; to add terms, pass a file with --cv")
    return prefix


def _check(index: Index, prefix: str, place: str) -> None:
    if index.prefix != prefix:
        raise VocabularyError(place, f"holds the ontology {index.prefix}, not {prefix}")
    root = KNOWN[prefix].root
    if root and root not in index:
        raise VocabularyError(place, f"lacks the root term {root}, so it is not a whole release of {prefix}")
    if root and not index.version:
        raise VocabularyError(place, "states no version or date, so it cannot be told to be newer")
    # Terms are made obsolete but not removed, so a newer release that is much smaller was cut short.
    current = load().ontology(prefix)
    if root and current and version_order(index.version) > version_order(current.version):
        held = len(open_index(bundled_file(KNOWN[prefix].file), cache_folder()).accessions(prefix))
        if (found := len(index.accessions(prefix))) < 0.9 * held:
            raise VocabularyError(
                place, f"has {found} terms where the bundled copy has {held}; is it cut short?"
            )


def _download(url: str) -> bytes:
    from http.client import HTTPException
    from urllib.request import Request, urlopen

    if not url.lower().startswith(("http://", "https://")):
        raise VocabularyError(url, "only http and https addresses, or the path of a file, can be used")
    deadline = time.monotonic() + TOTAL_SECONDS
    received = bytearray()
    try:
        with urlopen(Request(url, headers={"User-Agent": "qcml-toolkit"}), timeout=SILENCE_SECONDS) as reply:
            while chunk := reply.read1(2**16):
                received += chunk
                if len(received) > MAX_DOWNLOAD_BYTES:
                    raise VocabularyError(url, f"is larger than {MAX_DOWNLOAD_BYTES:,} bytes")
                if time.monotonic() > deadline:
                    raise VocabularyError(url, f"the download took more than {TOTAL_SECONDS:g} s")
            if getattr(reply, "length", None):
                raise VocabularyError(url, f"the download broke off after {len(received):,} bytes")
    except (OSError, HTTPException, ValueError) as error:
        raise VocabularyError(url, f"the download failed ({error})") from error
    return bytes(received)
