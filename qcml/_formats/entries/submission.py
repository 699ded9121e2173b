"""The other files of a submission."""

import re

from qcml._formats.format import BuiltIn, later
from qcml._formats.sniffers import has_root, is_fasta

_CHECKS = "qcml._operations.submission"


def _is_px(head: str) -> bool:
    """It shares most line prefixes with mzTab, so its keys tell."""
    own_line = r"(?im)^(?:MTD\t(?:submitter_\w+|submission_type|lab_head_\w+|pride_login)|FMH\tfile_id)\t"
    return bool(re.search(own_line, head.replace("\r", "\n")))


def _is_checksum_list(head: str) -> bool:
    first = next((line for line in map(str.strip, head.splitlines()) if line and line[0] != "#"), "")
    digest = "(?:[0-9a-f]{64}|[0-9a-f]{40}|[0-9a-f]{32})"
    is_entry = re.fullmatch(rf"(?i)[^\t<>{{]*\.\w+[\t ]+{digest}|{digest}[\t ][^\t]*\.\w+", first[:1000])
    return bool(is_entry or re.match(r"(?i)#\s*SHA-?1 Checksum", head))


FORMATS: tuple[BuiltIn, ...] = (
    BuiltIn(
        name="submission.px",
        holds="other",
        description="the summary file of a PRIDE submission",
        extensions=(".px",),
        recognises=_is_px,
        validate=later(f"{_CHECKS}.px_rules:validate"),
        info=later(f"{_CHECKS}.px:info"),
    ),
    BuiltIn(
        name="checksum.txt",
        holds="other",
        description="a list of files with their checksums",
        extensions=("checksum.txt",),
        recognises=_is_checksum_list,
        validate=later(f"{_CHECKS}.checksum_list:validate"),
        info=later(f"{_CHECKS}.checksum_list:info"),
    ),
    BuiltIn(
        name="FASTA",
        holds="proteins",
        description="FASTA",
        extensions=(".fasta", ".fa", ".faa", ".fas"),
        term="MS:1001348",
        recognises=is_fasta,
        advice="it is checked only beside search results: validate their folder with --profile submission",
    ),
    BuiltIn(
        name="PRIDE XML",
        holds="other",
        description="PRIDE XML",
        recognises=has_root("experimentcollection"),
        advice="export the results as mzIdentML or mzTab",
    ),
)
