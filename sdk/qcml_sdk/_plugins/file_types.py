"""A kind of file that a plugin claims as its own, one per run."""

from dataclasses import dataclass
from pathlib import Path

from qcml import UsageError


@dataclass(frozen=True, init=False)
class FileType:
    """Marks a parameter as a run's file of the plugin's own kind: `Annotated[Path, FileType("pump log", ".pumplog")]`.

    Args:
        name: What messages call such a file.
        *extensions: How its name ends, in any case. `.gz` may follow.

    Raises:
        qcml.UsageError: No extension is given, or one does not start with a dot or underscore.
    """

    name: str
    extensions: tuple[str, ...]

    def __init__(self, name: str, *extensions: str) -> None:
        if not extensions or not all(len(each) > 1 and each[0] in "._" for each in extensions):
            raise UsageError(
                f'give the file type "{name}" its extensions, like FileType("pump log", ".pumplog")'
            )
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "extensions", tuple(each.lower() for each in extensions))

    def __str__(self) -> str:
        return f"{self.name} ({', '.join(self.extensions)})"

    def stem(self, path: str | Path) -> str | None:
        """The name of `path` without its extension, or None if it is not of this type."""
        name = Path(path).name
        for extension in sorted(self.extensions, key=len, reverse=True):
            for ending in (extension, extension + ".gz"):
                if name.lower().endswith(ending) and len(name) > len(ending):
                    return name[: -len(ending)]
        return None
