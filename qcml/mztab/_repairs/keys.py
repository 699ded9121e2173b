"""The names and order of metadata keys."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from qcml.mztab._layout import Field, Layout, element_of, generic, indices
from qcml.mztab._scan import Line

# No key, column or cell refers to these by their index.
UNREFERENCED = ("custom", "software", "publication", "uri", "fixed_mod", "variable_mod")


def letters(name: str) -> str:
    """What is left of a name without case, punctuation and indices."""
    return re.sub(r"\[(?:n|[0-9]{1,9})\]|[ _-]", "", name).lower()


def respelled(name: str, fields: Iterable[Field]) -> str | None:
    """The name that has the same letters and as many indices."""
    wanted, numbers = letters(name), indices(name)
    found = [
        each for each in fields if each.name.count("[n]") == len(numbers) and letters(each.name) == wanted
    ]
    return found[0].indexed(*numbers) if len(found) == 1 and "[n]" not in name else None


def repaired_keys(lines: Sequence[Line], layout: Layout) -> dict[int, str]:
    """The new key by line number. No key takes the name of another."""
    written = {line.number: line.cells[0] for line in lines if line.cells}
    keys = {
        number: key if layout.key(key) else respelled(key, layout.keys.values()) or key
        for number, key in written.items()
    }
    spellings = Counter(key for key, _ in {(keys[number], old) for number, old in written.items()})
    keys = {number: key if spellings[key] == 1 else written[number] for number, key in keys.items()}
    known = _indexed(_from_one({number: key for number, key in keys.items() if layout.key(key)}), layout)
    return {number: key for number, key in known.items() if key != written[number] and 0 not in indices(key)}


def _from_one(keys: dict[int, str]) -> dict[int, str]:
    shifted = {element_of(key) for key in keys.values() if indices(key)[:1] == (0,)} & set(UNREFERENCED)
    # Where fixed_mod[0] is followed by fixed_mod[1]-site alone, the two may be one modification.
    written = set(keys.values())
    shifted -= {element_of(key) for key in written if key.partition("]")[0] + "]" not in written}
    # A key that stays unknown would be left behind by its element.
    shifted -= {element_of(key) for key in keys.values() if 0 in indices(key)[1:]}
    return {
        number: re.sub("[0-9]+", str(indices(key)[0] + 1), key, count=1)
        if element_of(key) in shifted
        else key
        for number, key in keys.items()
    }


def _indexed(keys: dict[int, str], layout: Layout) -> dict[int, str]:
    """Keys that lack their last index are numbered in their order, unless others of the name have one."""
    numbered = {key.rpartition("[")[0] for key in keys.values() if key.endswith("]")}
    counts: Counter[str] = Counter()
    result = dict(keys)
    for number, key in keys.items():
        if generic(key) not in layout.keys and key not in numbered:
            counts[key] += 1
            result[number] = f"{key}[{counts[key]}]"
    return result


def only_value(line: Line) -> str | None:
    """The value of a metadata line, however many tabs stand before it. None if there are several."""
    values = [cell for cell in line.cells[1:] if cell]
    return None if values[1:] else "".join(values)


def first_misplaced(keys: Sequence[str], layout: Layout) -> tuple[int, int] | None:
    """The positions of the first two known keys that mzTab-M wants the other way round."""
    ranks = {name: layout.key_rank(field.indexed())[0] for name, field in layout.keys.items()}
    ranked = [(ranks[field.name], n) for n, key in enumerate(keys) if (field := layout.key(key))]
    return next(((one[1], other[1]) for one, other in pairwise(ranked) if other[0] < one[0]), None)
