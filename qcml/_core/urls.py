"""Database URLs: told from paths, and shown without their password."""

import re
from pathlib import Path

_URL = re.compile(r"(?:sqlite|postgres(?:ql)?|mysql|mariadb)(?:\+\w+)?://", re.IGNORECASE)
_PASSWORD = re.compile(r"(?<=://)([^:/@\s]*:).*(?=@)|((?:password|passwd|pwd)=)[^&#\s]*", re.IGNORECASE)


def is_url(source: object) -> bool:
    return isinstance(source, str) and _URL.match(source) is not None


def without_password(url: str) -> str:
    return url if url.startswith("sqlite") else _PASSWORD.sub(lambda match: f"{match[1] or match[2]}***", url)


def selected_document(source: str) -> str | None:
    """The document that `URL#name` or `qc.db#name` selects."""
    start, mark, name = source.rpartition("#")
    if not mark or (is_url(source) and "@" in name and "@" not in start and not source.startswith("sqlite")):
        return None
    if is_url(source) and not source.startswith("sqlite"):
        return name
    return (
        name
        if Path(start.removeprefix("sqlite:///")).is_file()
        and not Path(source.removeprefix("sqlite:///")).exists()
        else None
    )


def without_selection(source: str) -> str:
    return source if selected_document(source) is None else source.rpartition("#")[0]
