"""File locations as URIs."""

import re
from urllib.parse import quote, unquote


def is_uri(text: str) -> bool:
    """Whether the text is a URI by RFC 3986."""
    from rfc3986_validator import validate_rfc3986

    return bool(validate_rfc3986(text, rule="URI"))


def has_scheme(text: str) -> bool:
    """Whether the text starts like a URI. A drive letter does not."""
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+:", text) is not None


def as_uri(location: str) -> str:
    """A path or sloppy address as a URI for the same place. A relative path stays relative."""
    text = location.strip().replace("\\", "/")
    if has_scheme(text):
        if is_uri(location):
            return location
        text = re.sub(r"(?i)^file:/*(?=[a-z]:)", "file:///", text)
        text = re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", text)
        gentle = quote(text, safe="%/:?=&@+,;()!$'*", errors="replace")
        scheme, _, rest = text.partition(":")
        return gentle if is_uri(gentle) else f"{scheme}:{quote(rest, safe='%/', errors='replace')}"
    if re.match(r"[A-Za-z]:", text):
        text = "/" + text
    start = "file://" if text.startswith("/") and not text.startswith("//") else "file:"
    return start + quote(text, safe="/:", errors="replace")


def base_name(location: str) -> str:
    """The last part of a URI, or of a path from any system."""
    name = re.split(r"[/\\]", location.rstrip("/\\"))[-1].removeprefix("file:")
    return unquote(name) if has_scheme(location) else name
