"""A kind of file that a plugin claims as its own, one per run."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from qcml import UsageError


@dataclass(frozen=True, init=False)
class FileType:
    """A kind of file that a plugin reads itself. Such files are then found in folders, also by `qcml collect`.

    A generator of runs takes one per run: `log: Annotated[Path, FileType("pump log", ".pumplog")]`. It joins the
    run of the same name, or else is a run of its own. A generator of a set annotates `sources` likewise.

    Args:
        name: What messages call such a file.
        *extensions: How its name ends, in any case. `.gz` may follow. A whole name, such as `pump.log`, is for
            files that have the same name in every run; their folder then names the run.

    Raises:
        qcml.UsageError: No extension is given, or one has no dot.
    """

    name: str
    extensions: tuple[str, ...]

    def __init__(self, name: str, *extensions: str) -> None:
        if not extensions or not all("." in each[:-1] and "*" not in each for each in extensions):
            raise UsageError(
                f'give the file type "{name}" its extensions, like FileType("pump log", ".pumplog")'
            )
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "extensions", tuple(each.lower() for each in extensions))

    def __str__(self) -> str:
        return f"{self.name} ({', '.join(self.extensions)})"

    def stem(self, path: str | Path) -> str | None:
        """Take the extension off a file's name.

        Args:
            path: A path or name.

        Returns:
            The rest of the name, or None if the file is not of this type.
        """
        name = Path(path).name
        for extension in sorted(self.extensions, key=len, reverse=True):
            for ending in (extension, extension + ".gz"):
                if ending[0] not in "._-":
                    if name.lower() == ending:
                        return Path(path).absolute().parent.name or name
                elif name.lower().endswith(ending) and len(name) > len(ending):
                    return name[: -len(ending)]
        return None


def claimed_kind(path: str | Path, file_types: Iterable[FileType]) -> str | None:
    """The longest extension wins, so that `.pump.csv` is not taken for `.csv`."""
    claims = [(len(stem), str(each)) for each in file_types if (stem := each.stem(path))]
    return min(claims)[1] if claims else None
