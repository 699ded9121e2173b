"""The metadata section."""

from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from qcml._core.errors import UsageError
from qcml._core.locations import base_name
from qcml._model.terms import Parameter
from qcml.mztab._cells.values import parse, spell_field
from qcml.mztab._layout import Layout, element_of, generic, indices


@dataclass(frozen=True)
class MsRun:
    """An `ms_run[n]` element."""

    index: int
    """The n of `ms_run[n]`."""
    location: str | None = None
    """The address of the run's file."""
    format: Parameter | None = None
    """The file's format."""
    id_format: Parameter | None = None
    """The format of its native ids."""
    hash: str | None = None
    """The file's checksum."""
    hash_method: Parameter | None = None
    """The algorithm of the checksum."""

    @property
    def file_name(self) -> str | None:
        """The last part of the location; None if there is no location."""
        return base_name(self.location) if self.location else None


class Metadata(MutableMapping[str, Any]):
    """Typed values by key, such as `metadata["ms_run[1]-format"]`.

    Parameters are `qcml.Parameter`, references are lists of indices, and `null` is None. A value that does not
    parse stays text. A `colunit`, and a software setting that stands several times, give a list. When a
    value is set, an accession or name may stand for a parameter.
    """

    def __init__(self, layout: Layout, values: Mapping[str, Any] | None = None) -> None:
        self._layout = layout
        self._texts: dict[str, list[str]] = {}
        self.update(values or {})

    def __getitem__(self, key: str) -> Any:
        field = self._layout.key(key)
        values = [parse(text, field) for text in self._texts[key]]
        if field is None or not field.repeatable or (len(values) == 1 and field.type != "colunit"):
            return values[0]
        if field.type == "refs":
            return [index for value in values for index in (value if isinstance(value, list) else [value])]
        return values

    def __setitem__(self, key: str, value: Any) -> None:
        field = self._layout.key(key)
        if field is None:
            near = get_close_matches(generic(key), self._layout.keys, n=1)
            advice = f"; did you mean {self._layout.keys[near[0]].indexed(*indices(key))}?" if near else ""
            raise UsageError(f'{self._layout.name} {self._layout.version} has no key "{key}"{advice}')
        is_several = field.repeatable and field.type != "refs" and isinstance(value, list)
        values = value if is_several else [value]
        layout = self._layout
        self._texts[key] = [
            spell_field(each, field, not layout.is_m, layout.reference_separator) for each in values
        ]

    def __delitem__(self, key: str) -> None:
        del self._texts[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Metadata) and self._texts == other._texts

    def __repr__(self) -> str:
        return f"Metadata({dict(self.lines())})"

    def lines(self) -> list[tuple[str, str]]:
        """Each key with its text as the file has it."""
        return [(key, text) for key, texts in self._texts.items() for text in texts]

    def elements(self, name: str) -> dict[int, dict[str, Any]]:
        """Gather the keys of one kind of numbered element.

        Args:
            name: The element, such as `ms_run` for `ms_run[1]-location`.

        Returns:
            The values by index and then by sub-key. The element's own value has the sub-key `""`.
        """
        found: dict[int, dict[str, Any]] = {}
        for key in self._texts:
            if element_of(key) == name and (numbers := indices(key)):
                found.setdefault(numbers[0], {})[key.partition("]")[2].lstrip("-")] = self[key]
        return dict(sorted(found.items()))

    @property
    def runs(self) -> dict[int, MsRun]:
        """The `ms_run` elements by their index. A value that does not parse is left out."""
        kinds: dict[str, Any] = {
            "location": str,
            "hash": str,
            "format": Parameter,
            "id_format": Parameter,
            "hash_method": Parameter,
        }
        return {
            index: MsRun(
                index,
                **{key: value for key, value in values.items() if isinstance(value, kinds.get(key, ()))},
            )
            for index, values in self.elements("ms_run").items()
        }

    def _append(self, key: str, text: str) -> None:
        self._texts.setdefault(key, []).append(text)
