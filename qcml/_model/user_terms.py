"""Metrics that users name themselves. The accession is made from the name, so each such term defines itself."""

import hashlib
import unicodedata

USER = "USER:"
USER_VOCABULARY = {"name": "Metrics named by table headers", "uri": "urn:user-terms:table-headers"}


def user_accession(name: str) -> str:
    """The same for a name in any table or program, whatever its case and spacing."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return USER + hashlib.sha256(text.encode()).hexdigest()[:12].upper()
