"""The keys and columns of each version, ready for look-up."""

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cache

import qcml_schemas

ROW_PREFIXES = {"PRH": "PRT", "PEH": "PEP", "PSH": "PSM", "SMH": "SML", "SFH": "SMF", "SEH": "SME"}
"""The prefix of the rows under each header."""
_INDEX = re.compile(r"\[([0-9]{1,9})\]")


@dataclass(frozen=True)
class Field:
    """A metadata key or a column. `[n]` in its name stands for an index."""

    name: str
    null: bool
    type: str = "text"
    required: tuple[str, ...] = ()
    of: tuple[str, ...] = ()
    to: str = ""
    choices: tuple[str, ...] = ()
    range: tuple[float, ...] = ()
    terms: tuple[str, ...] = ()
    must: bool = False
    should: bool = False
    repeatable: bool = False

    def reason_required(self, facts: Collection[str]) -> str | None:
        """The first of its conditions that the facts meet."""
        return next((each for each in self.required if all(fact in facts for fact in each.split())), None)

    def indexed(self, *indices: int) -> str:
        """The name with these indices, and 1 for any further ones."""
        numbers = iter(indices)
        return re.sub(r"\[n\]", lambda _: f"[{next(numbers, 1)}]", self.name)

    def names_for(self, defined: dict[str, set[int]]) -> Iterator[str]:
        """A column's name for each combination of the elements that it is indexed by."""
        for numbers in itertools.product(*(sorted(defined.get(element, ())) for element in self.of)):
            yield self.indexed(*numbers)


@dataclass(frozen=True)
class Layout:
    name: str
    version: str
    reference_separator: str
    keys: dict[str, Field]
    sections: dict[str, dict[str, Field]]
    """The columns by row prefix."""
    opt_types: dict[str, str] = field(default_factory=dict)

    @property
    def is_m(self) -> bool:
        return self.name == "mzTab-M"

    def key(self, name: str) -> Field | None:
        """Producers often leave out a sub-key's own index, as in `instrument[1]-analyzer`."""
        pattern = generic(name)
        return (
            None
            if "[n]" in name
            else self.keys.get(pattern) or (self.keys.get(pattern + "[n]") if "]-" in name else None)
        )

    def column(self, section: str, name: str) -> Field | None:
        """None for a column that the section does not have, unless it is an optional one."""
        if name.startswith("opt_"):
            kind = next(
                (kind for accession, kind in self.opt_types.items() if f"_cv_{accession}" in name), "text"
            )
            return Field(name, null=True, type=kind)
        return None if "[n]" in name else self.sections.get(section, {}).get(generic(name))

    def key_rank(self, name: str) -> tuple[int, ...]:
        """Sorts keys into the standard's order: by element, its index, the sub-key and further indices."""
        order = list(self.keys)
        if (field := self.key(name)) is None:
            return (len(order),)
        element, numbers = element_of(name), indices(name)
        first = next(n for n, each in enumerate(order) if element_of(each) == element)
        return (first, *numbers[:1], order.index(field.name), *numbers[1:])


def generic(name: str) -> str:
    return _INDEX.sub("[n]", name)


def indices(name: str) -> tuple[int, ...]:
    return tuple(map(int, _INDEX.findall(name)))


def element_of(key: str) -> str:
    """`ms_run` for `ms_run[2]-location`; a key without an index is its own element."""
    return key.partition("[")[0]


def released_version(declared: str | None) -> str | None:
    """Which tables a declared version stands for; None for a draft or an unknown one."""
    text = (declared or "").strip()
    if re.fullmatch(r"1\.0(\.0)?( ?rc\d)?", text, re.IGNORECASE):
        return "1.0"
    if match := re.fullmatch(r"2\.(\d+)\.\d+-M", text):
        return "m-2.0" if match[1] == "0" else "m-2.1"
    return None


def layout_for(declared: str | None, looks_like_m: bool = False) -> Layout:
    """The layout of a version, or the nearest one."""
    is_m = looks_like_m or re.match(r"2\.|1\.1|.*-M", declared or "", re.IGNORECASE)
    return _load(released_version(declared) or ("m-2.0" if is_m else "1.0"))


@cache
def _load(version: str) -> Layout:
    tables = qcml_schemas.mztab_tables(version)

    def fields(table: dict[str, dict[str, object]], null: bool) -> dict[str, Field]:
        frozen = {
            name: {key: tuple(each) if isinstance(each, list) else each for key, each in given.items()}
            for name, given in table.items()
        }
        return {name: Field(name, **{"null": null, **given}) for name, given in frozen.items()}  # type: ignore[arg-type]

    sections = {prefix: fields(section, null=True) for prefix, section in tables["sections"].items()}
    keys = fields(tables["metadata"], null=False)
    return Layout(
        tables["name"], tables["version"], tables["reference_separator"], keys, sections, tables["opt_types"]
    )
