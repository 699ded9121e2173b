"""xs:anyURI as Java's Xerces judges it. Repositories validate with Xerces, and libxml2 refuses more."""

import re

_BROKEN = re.compile(
    r"""
    %(?![0-9A-Fa-f]{2})                      # a percent sign that is no escape
    | \#.*\#                                 # two fragments
    | ^(?![A-Za-z][A-Za-z0-9+.-]*:)[^/?#]*:  # a scheme with other characters
    | ^(?:[^/?#:]+:(?://)?|//)(?:\#|$)       # nothing after the scheme
    | ^(?![^/?#:]+:[^/])[^?#]*[\[\]]         # a bracket in a path with slashes
    """,
    re.VERBOSE | re.DOTALL,
)
_IPV6_HOST = re.compile(r"(?<=//)\[[0-9A-Fa-f:.]+\]")


def is_any_uri(text: str) -> bool:
    r"""True for `file://C:\data` too, which msconvert writes."""
    return not _BROKEN.search(_IPV6_HOST.sub("host", text.strip(), 1))
