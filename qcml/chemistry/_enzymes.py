"""Where enzymes cut, as PSI-MS defines it."""

import re

ENZYMES: dict[str, str | None] = {
    "trypsin": "(?<=[KR])(?!P)",
    "trypsin/p": "(?<=[KR])",
    "lys-c": "(?<=K)(?!P)",
    "lys-c/p": "(?<=K)",
    "lys-n": "(?=K)",
    "arg-c": "(?<=R)(?!P)",
    "asp-n": "(?=[BD])",
    "glu-c": "(?<=[EZ])(?!P)",
    "v8-de": "(?<=[BDEZ])(?!P)",
    "chymotrypsin": "(?<=[FYWL])(?!P)",
    "none": None,
}
"""By name, a pattern that matches between two residues at each site."""
_ALIASES = {
    "stricttrypsin": "trypsin/p", "semitrypsin": "trypsin", "v8e": "glu-c", "glutamylendopeptidase": "glu-c",
    "unspecificcleavage": "none", "nocleavage": "none", "noenzyme": "none", "nonspecific": "none",
}  # fmt: skip


def enzyme_name(text: str) -> str | None:
    """Recognise the name of an enzyme.

    Args:
        text: The name as a search engine writes it, such as `LysC`.

    Returns:
        Its key in `ENZYMES`, such as `lys-c`, or None if it is unknown.
    """
    key = re.sub(r"[\s_/-]", "", text.lower())
    return ({re.sub("[/-]", "", each): each for each in ENZYMES} | _ALIASES).get(key)
