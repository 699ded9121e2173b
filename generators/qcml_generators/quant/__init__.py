"""Quality metrics of quantification."""

from collections.abc import Iterator
from typing import Any

from qcml_sdk import NotApplicable, generator

__all__ = ["quant"]


@generator(name="quant", version="1.0.0", scope="set", emits=["MS:4000103"])
def quant(sources: list[str]) -> Iterator[Any]:
    """The number of abundances that mzTab files state."""
    import polars as pl

    from qcml_sdk.files import input_kind, read_identifications

    count = 0
    for source in (each for each in sources if input_kind(each) == "identifications"):
        document = read_identifications(source)
        for section in [each for each in ("SML", "PEP", "PRT") if each in document][:1]:
            cells = document[section].text.select(pl.col(r"^.*abundance_assay\[\d+\]$"))
            count += sum(
                int((each.cast(pl.Float64, strict=False).fill_nan(None) > 0).sum()) for each in cells
            )
    if not count:
        raise NotApplicable("the inputs hold no abundances")
    yield "MS:4000103", count
