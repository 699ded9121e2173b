"""The part of the format table that can be converted."""

from qcml._formats import BUILT_IN, Format, added


def formats() -> tuple[Format, ...]:
    """Every format that `convert` reads or writes. Those of other packages come first."""
    return tuple(each for each in (*added(), *BUILT_IN) if each.read or each.write)


formats.cache_clear = added.cache_clear  # type: ignore[attr-defined]  # so that new plugins are found
