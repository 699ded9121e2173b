"""Checks a file's list of vocabularies."""

import re
from collections.abc import Iterator

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault

# PSI-MS holds copies of these terms, and some validators refuse a file that lists both.
EMBEDDED_IN_PSI_MS = frozenset({"UO", "NCIT", "PEFF", "OBI"})
_REPOSITORY = (
    r"https?://(?:www\.)?(?:github\.com|raw\.githubusercontent\.com|gitlab\.com|bitbucket\.org)/[^/]+/[^/]+"
)
_BRANCH = re.compile(
    _REPOSITORY
    + r"/(?:(?:-/)?(?:blob|raw|tree|src)/)?(?:refs/heads/[^/]+|master|main|develop|HEAD|releases/latest)/"
)
_PAGE = re.compile(
    r"https?://(?:www\.)?(?:github|gitlab)\.com/[^/]+/[^/]+(?:/?$|/(?:-/)?(?:blob|tree|releases/tag)/)"
)


def address_faults(uri: str, pinned_uri: str | None) -> Iterator[Fault]:
    hint = f"link to the file of the version that was used, like {pinned_uri}" if pinned_uri else None
    if _PAGE.match(uri) and "raw=true" not in uri:
        yield Fault("CV_ADDRESS_PAGE", f"{quoted(uri, 120)} is a web page about the file", hint, uri, uri)
    if _BRANCH.match(uri):
        yield Fault("CV_ADDRESS_UNPINNED", f"{quoted(uri, 120)} follows a branch", hint, uri, uri)


def clash(prefix: str, name: str) -> Fault:
    return Fault("CV_CLASH", f"{quoted(name)} is a second entry for the {prefix}: terms", subject=prefix)
