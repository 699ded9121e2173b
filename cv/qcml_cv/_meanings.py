"""What a metric means to the person who runs the instrument."""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

from qcml_cv._advice import advice
from qcml_cv._folders import bundled_file

_GROUPS = ("sample", "LC", "source", "MS1", "MS2", "identification", "quantification")
_BAD = {"low": "Bad when low.", "high": "Bad when high.", "far": "Bad when far from zero."}
_DECLARED = re.compile(
    r"(?s)(?:Plain name: (?P<name>[^;]+); )?[Gg]roup: (?P<group>\w+)\."
    r"(?: Bad when (?P<bad>low|high|far)(?: from zero)?\.)?(?P<headline> Headline metric\.)?(?: Check: (?P<advice>.*))?$"
)


class Meaning(NamedTuple):
    """A metric, or one number of it, in plain words."""

    name: str
    """The plain name, such as `median peak width`."""
    unit: str = ""
    """The unit to show, or empty."""
    group: str = ""
    """sample, LC, source, MS1, MS2, identification or quantification."""
    bad: str = ""
    """`low`, `high`, `far` (from zero), or empty where no direction is bad in itself."""
    headline: bool = False
    """Whether runs are judged by it without any set-up."""
    advice: str = ""
    """What to check when the value is bad."""
    floor: float = 0
    """Values nearer to zero than this are all equally good."""
    same_as: str = ""
    """For a column of another program, the accession of the metric that a limit may name in its place."""

    def declaration(self) -> str:
        """The sentences that end a plugin's definition, so that the meaning goes wherever the metric does.

        Raises:
            ValueError: If `group` or `bad` is unknown, the name holds a semicolon, or a headline metric lacks
                `bad`.
        """
        if self.group not in _GROUPS or self.bad not in ("", *_BAD) or ";" in self.name:
            raise ValueError(
                f"needs a group among {', '.join(_GROUPS)}, `bad` among {', '.join(_BAD)}, and a plain name without ;"
            )
        if self.headline and not self.bad:
            raise ValueError("is a headline metric, so it must say which direction is `bad`")
        parts = (
            f"Plain name: {self.name}; group: {self.group}." if self.name else f"Group: {self.group}.",
            _BAD.get(self.bad),
            self.headline and "Headline metric.",
            self.advice and f"Check: {self.advice}",
        )
        return " ".join(part for part in parts if part)


@lru_cache(maxsize=20_000)
def meaning(accession: str, name: str = "", definition: str = "") -> Meaning:
    """Describe a metric in plain words.

    Args:
        accession: The metric's accession.
        name: The metric's name, followed by ` [item]` for one number of a tuple or table. The columns of NIST's
            MSQC and of SMAQC are recognised by it.
        definition: The metric's definition, in which a plugin declares the meaning of its own terms.

    Returns:
        The meaning. An unknown metric keeps its name and has no group.
    """
    whole, bracket, item = name.removesuffix("]").partition(" [") if name.endswith("]") else (name, "", "")
    fields = _table().get(_column_key(name) if accession.startswith("USER:") else accession)
    if fields is None and (declared := _DECLARED.search(definition)):
        fields = {key: value for key, value in declared.groupdict().items() if value}
        fields |= {"name": declared["name"] or whole, "headline": bool(declared["headline"])}
    if fields is None:
        return Meaning(name or accession, advice=advice(accession) or "")
    fields = {"advice": advice(fields.get("same_as", accession)) or ""} | fields
    items = fields.pop("items", {})
    if bracket:
        fields |= {"name": f"{fields['name']}: {item.removesuffix(': median')}"} | items.get(item, {})
    return Meaning(**fields)


def _column_key(header: str) -> str:
    return re.sub(r"[-_. ]", "", header).upper()


@cache
def _table() -> dict[str, dict[str, Any]]:
    import tomllib

    return {
        key if ":" in key else _column_key(key): fields | {"group": group}
        for path in sorted(bundled_file("data/meanings").glob("*.toml"))
        for group, metrics in tomllib.loads(path.read_text(encoding="utf-8")).items()
        for key, fields in metrics.items()
    }
