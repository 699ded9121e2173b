"""Finds the spectra that references mean, and tells when all of them are off in one way."""

from collections.abc import Iterator

import polars as pl

from qcml.psms._matching import match_spectra, precursor_agrees

_FEWEST_TO_DIAGNOSE = 3
_FACTS = ("level", "mz", "target", "z")


def resolve(references: pl.DataFrame, spectra: pl.DataFrame) -> pl.DataFrame:
    """Adds the `level`, `mz`, `target` and `z` of the spectrum behind each `id`; null where there is none.

    The order is MassIVE's: the exact id, a scan number, an index, and a bare number as either.
    """
    found = match_spectra(references["id"], spectra)
    if found.has_nulls():
        bare = references["id"].str.extract(r"^([0-9]{1,18})$").cast(pl.Int64)
        found = found.fill_null(match_spectra(bare, spectra, "scan"))
        found = found.fill_null(match_spectra(bare, spectra, "index"))
    return _with_facts(references, spectra, found)


def share_agreeing(resolved: pl.DataFrame) -> float:
    return float(resolved.select(precursor_agrees().fill_null(False).mean()).item() or 0)


def diagnose(
    sample: pl.DataFrame, spectra: pl.DataFrame, others: dict[str, pl.DataFrame]
) -> tuple[str, str] | None:
    """The one slip that explains why most references find no spectrum with their precursor, and its repair."""
    sample = sample.select("id", "exp", "charge").drop_nulls("exp")
    if sample.height < _FEWEST_TO_DIAGNOSE or share_agreeing(resolve(sample, spectra)) >= 0.6:
        return None
    best = max(_readings(sample, spectra, others), key=lambda reading: reading[0])
    return (
        (f"{best[1]}: read that way, {best[0]:.0%} find their precursor", best[2]) if best[0] >= 0.8 else None
    )


def _readings(
    sample: pl.DataFrame, spectra: pl.DataFrame, others: dict[str, pl.DataFrame]
) -> Iterator[tuple[float, str, str]]:
    numbers = sample["id"].str.extract(r"([0-9]{1,18})\D*$").cast(pl.Int64)
    claimed = "index" if sample["id"][0].startswith("index=") else "number"
    is_numbered = not spectra["id"][0].startswith("index=") or spectra["scan"].is_not_null().any()
    example = str(spectra["id"][-1])
    # Where scan numbers and positions run in step several readings fit, so the simplest comes first.
    for key in sorted(("index", "number") if is_numbered else ("index",), key=lambda each: each != claimed):
        for shift in (0, -1, 1, -2, 2):
            share = share_agreeing(_with_facts(sample, spectra, match_spectra(numbers + shift, spectra, key)))
            change = f"{'add' if shift > 0 else 'subtract'} {abs(shift)}"
            if key == claimed and shift:
                cause = f"are off by {'one' if abs(shift) == 1 else 'two'}"
                also = "; an index counts from 0, and a scan number from 1" if abs(shift) == 1 else ""
                yield share, cause, f"{change} in each reference{also}"
            elif key == "index":
                cause = (
                    f"give each spectrum's index (its position, from {-shift}) as if it were its scan number"
                )
                yield share, cause, "write them as index=N" + (f", and {change}" if shift else "")
            else:
                cause = (
                    "give scan numbers as if they were an index"
                    if claimed == "index"
                    else "have the right numbers in the wrong form"
                )
                yield (
                    share,
                    cause,
                    f'write the ids that the peak file has, like "{example}"'
                    + (f", and {change}" if shift else ""),
                )
    for name, other in others.items():
        yield (
            share_agreeing(resolve(sample, other)),
            f"belong to {name}",
            f"give {name} as the run's location",
        )


def _with_facts(references: pl.DataFrame, spectra: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    return references.with_columns(spectra[name].gather(rows) for name in _FACTS)
