"""What a file's name tells: its format, and the name of its run."""

from collections.abc import Iterable

from qcml._core.errors import UsageError
from qcml._core.locations import base_name
from qcml._formats.format import BuiltIn
from qcml._formats.table import BUILT_IN, added
from qcml._io.text import composed

_ENDINGS = sorted(
    {end for each in BUILT_IN for end in each.extensions if end[0] == "."}, key=len, reverse=True
)


def split_name(name: str) -> tuple[str, str]:
    """The stem, and the known extension in lower case, without `.gz`. Run names hold dots, so no other is taken off."""
    plain = name[:-3] if name.lower().endswith(".gz") and len(name) > 3 else name
    lowered = plain.lower()
    ending = next((end for end in _ENDINGS if lowered.endswith(end) and lowered != end), "")
    return plain[: len(plain) - len(ending)], ending


def run_name(file_name: str) -> str:
    """A file's name without its format's extension and `.gz`: `HeLa.01` for `HeLa.01.mzML.gz`.

    Args:
        file_name: A name without folders.

    Returns:
        The run's name.
    """
    return split_name(file_name)[0]


def folded(name: str) -> str:
    """For comparing names as Windows and macOS do."""
    return composed(name).casefold()


def run_key(location: str) -> str:
    """What all files of one run share, in any folder and case: `a` for `A.raw` and `x/a.raw.mzML`.

    Args:
        location: A file's name, path or URI.

    Returns:
        The key, in lower case.
    """
    name = base_name(location)
    while (stem := run_name(name)) != name:
        name = stem
    return folded(name)


def by_name(name: str, *, with_added: bool = False) -> BuiltIn | None:
    """The format that a file's extension suggests. That of a plain table suggests none."""
    formats = (*BUILT_IN, *added()) if with_added else BUILT_IN
    return next((each for each in _with_extension(name, formats) if not each.is_loose), None)


def term_by_name(name: str) -> str | None:
    """The PSI-MS term of the format that a name suggests. `.raw` and `.d` serve several vendors."""
    terms = {each.term for each in _with_extension(name, BUILT_IN) if each.term}
    return terms.pop() if len(terms) == 1 else None


def for_output(name: str | None, format: str | None, default: str | None = None) -> BuiltIn:
    """The standard to write: the one asked for, in any case, or else the one of the extension."""
    known = {each.name.lower(): each for each in BUILT_IN if each.name in ("qcML", "mzQC", "mzTab")}
    by_extension = next(iter(_with_extension(name or "", known.values())), None)
    chosen = known.get(format.lower()) if format else by_extension or known.get((default or "").lower())
    if chosen is None:
        cause = f"cannot tell the format to write from {name or 'a stream'}"
        if format:
            cause = f'"{format}" is no format that can be written'
        raise UsageError(f"{cause}; choose one of qcML, mzQC, mzTab")
    return chosen


def _with_extension(name: str, formats: Iterable[BuiltIn]) -> list[BuiltIn]:
    lowered = name.lower().removesuffix(".gz")
    return [each for each in formats if lowered.endswith(each.extensions)]
