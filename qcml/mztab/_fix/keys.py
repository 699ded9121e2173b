"""The lines of a metadata section, to be changed by key."""

from qcml.mztab._layout import Layout, element_of, indices, layout_for


class Keys:
    def __init__(self, lines: list[str], layout: Layout) -> None:
        self.lines, self.layout = lines, layout
        self._pairs: list[tuple[str, str]] = list(map(_pair, lines))

    def items(self) -> list[tuple[str, str]]:
        return [pair for pair in self._pairs if pair[0]]

    def at(self, position: int) -> tuple[str, str]:
        """The key is empty for a comment or blank line."""
        return self._pairs[position] if position < len(self._pairs) else ("", "")

    def get(self, key: str) -> str | None:
        return next((value for each, value in self._pairs if each == key), None)

    def defined(self) -> dict[str, set[int]]:
        """The indices of each element that has any key."""
        found: dict[str, set[int]] = {}
        for key, _ in self.items():
            if indices(key) and self.layout.key(key):
                found.setdefault(element_of(key), set()).add(indices(key)[0])
        return found

    def next_of(self, element: str) -> str:
        return f"{element}[{max(self.defined().get(element, ()), default=0) + 1}]"

    def put(self, position: int, key: str, value: str) -> None:
        self.lines[position], self._pairs[position] = f"MTD\t{key}\t{value}", (key, value)

    def set(self, key: str, value: str) -> None:
        """A new key goes where the standard lists it."""
        position = next((n for n, (each, _) in enumerate(self._pairs) if each == key), None)
        if position is None:
            position = self._place_for(key)
            self.lines.insert(position, "")
            self._pairs.insert(position, ("", ""))
        self.put(position, key, value)
        if key == "mzTab-version":
            self.layout = layout_for(value, self.layout.is_m)

    def remove(self, position: int) -> None:
        del self.lines[position], self._pairs[position]

    def comment_out(self, position: int) -> None:
        self.lines[position], self._pairs[position] = f"COM\t{self.lines[position]}", ("", "")

    def sort(self) -> None:
        """The comments before a key move with it, but those that open the file stay."""
        keys = [n for n, (key, _) in enumerate(self._pairs) if key]
        groups = [range(start + 1, end + 1) for start, end in zip([keys[0] - 1, *keys], keys, strict=False)]
        groups.sort(key=lambda group: self.layout.key_rank(self._pairs[group[-1]][0]))
        self.lines[keys[0] : keys[-1] + 1] = [self.lines[n] for group in groups for n in group]
        self._pairs = list(map(_pair, self.lines))

    def _place_for(self, key: str) -> int:
        rank = self.layout.key_rank(key)
        keys = [(n, each) for n, (each, _) in enumerate(self._pairs) if each]
        # Ranking is slow, so its own element is tried first.
        for candidates in ([pair for pair in keys if element_of(pair[1]) == element_of(key)], keys):
            for position, each in reversed(candidates):
                if self.layout.key_rank(each) <= rank:
                    return position + 1
            if candidates:
                return candidates[0][0]
        return len(self.lines)


def _pair(line: str) -> tuple[str, str]:
    prefix, key, value = [*line.split("\t", 2), "", ""][:3]
    return (key.strip(), value.strip()) if prefix == "MTD" else ("", "")
