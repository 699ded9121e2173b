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
    """The key of `ENZYMES` that a search engine's name stands for, such as `lys-c` for `LysC`; None if unknown."""
    key = re.sub(r"[\s_/-]", "", text.lower())
    return ({re.sub("[/-]", "", each): each for each in ENZYMES} | _ALIASES).get(key)
