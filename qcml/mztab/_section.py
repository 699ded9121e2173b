"""A table of an mzTab file, or a batch of its rows."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import polars as pl

from qcml._core.display import html_table
from qcml._core.errors import UsageError
from qcml.mztab._cells.syntax import NULL
from qcml.mztab._cells.values import parse, spell_field
from qcml.mztab._layout import Field, Layout

if TYPE_CHECKING:
    import pandas as pd

_LIST_SEPARATORS = {
    "texts": "|",
    "uris": "|",
    "adducts": "|",
    "go_terms": "|",
    "comma_texts": ",",
    "integers": "|",
    "doubles": "|",
}
# Their values cannot be changed by a caller, so equal cells can share one.
_SHAREABLE = ("integer", "double", "boolean")


class Section:
    """A table in three views: the cells as `text`, a typed `frame`, and typed rows for those who iterate."""

    def __init__(self, name: str, text: pl.DataFrame, layout: Layout, lines: pl.Series | None = None) -> None:
        self.name = name
        """The prefix of its rows, such as `PSM`."""
        self.text = text
        """Every cell as the file has it. This is what is written."""
        self.lines = lines
        """The line of each row, if it was read from a file."""
        self._layout = layout

    def __len__(self) -> int:
        return self.text.height

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Section) and self.name == other.name and self.text.equals(other.text)

    def __repr__(self) -> str:
        return f"<Section {self.name}: {len(self):,} rows, {self.text.width} columns>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.text.columns, self.text.head(100).iter_rows(), len(self))

    def to_pandas(self) -> "pd.DataFrame":
        """`frame` as a pandas frame. It needs pandas, but not pyarrow."""
        from qcml._model.frames import as_pandas

        return as_pandas(self.frame)

    @cached_property
    def frame(self) -> pl.DataFrame:
        """Numbers, booleans and lists in their types, and other cells as text.

        `null` is null, and `NaN` and `INF` are those floats. An empty cell is `""` in a text column. In a column of
        numbers it is null, like any cell that is no number; `text` and the rows keep those apart.
        """
        return pl.DataFrame([_typed(cells, self._field(cells.name)) for cells in self.text])

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each row by column, with parameters, modifications and spectrum references parsed.

        `null` is None. A cell that is empty or does not parse stays text.
        """
        parsers: list[Any] = []
        for name in self.text.columns:
            field = self._field(name)
            parser = partial(parse, field=field)
            parsers.append(lru_cache(1024)(parser) if field and field.type in _SHAREABLE else parser)
        for row in self.text.iter_rows():
            yield {
                name: parser(text) for name, parser, text in zip(self.text.columns, parsers, row, strict=True)
            }

    def _field(self, name: str) -> Field | None:
        return self._layout.column(self.name, name)


def build_section(name: str, data: Any, layout: Layout) -> Section:
    """A section from a data frame, a dict of columns, or rows."""
    if name not in layout.sections:
        raise UsageError(f'{layout.name} has no section "{name}"; it has {", ".join(layout.sections)}')
    if isinstance(data, Section):
        return Section(name, data.text, layout, data.lines)
    if isinstance(data, Mapping):
        columns = dict(data)
    elif hasattr(data, "columns"):
        columns = {str(column): _cells(data[column]) for column in data.columns}
    else:
        rows = list(data)
        columns = {
            key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)
        }
    if unknown := [column for column in columns if layout.column(name, column) is None]:
        raise UsageError(
            f'{name} has no column "{unknown[0]}"; name a column of your own "opt_global_{unknown[0]}"'
        )
    if len({len(cells) for cells in columns.values()}) > 1:
        raise UsageError(f"the columns of {name} differ in length")
    spelled = [
        _spelled(cells, layout.column(name, column), layout).alias(column)
        for column, cells in columns.items()
    ]
    return Section(name, pl.DataFrame(spelled), layout)


def _cells(column: Any) -> Any:
    """pandas marks a missing cell as NaN or NA, which mzTab calls null. Among plain floats, NaN is a value."""
    if hasattr(column, "notna") and not str(column.dtype).startswith("float"):
        return column.astype(object).where(column.notna(), None).tolist()
    return column


def _spelled(cells: Iterable[Any], field: Field | None, layout: Layout) -> pl.Series:
    spell = partial(spell_field, field=field, exponents=not layout.is_m)
    if isinstance(cells, pl.Series):
        kind = field.type if field else "text"
        if cells.dtype == pl.String and kind in ("param", "params"):
            cells = cells.replace_strict(
                {each: spell(each) for each in cells.drop_nulls().unique()},
                default=None,
                return_dtype=pl.String,
            )
        if cells.dtype == pl.String or (cells.dtype.is_integer() and kind != "refs"):
            return cells.cast(pl.String).fill_null(NULL)
        cells = cells.to_list()
    return pl.Series([spell(cell) for cell in cells], dtype=pl.String)


def _typed(text: pl.Series, field: Field | None) -> pl.Series:
    kind = field.type if field else "text"
    cells = pl.first().replace(NULL, None)
    if kind in _LIST_SEPARATORS:
        cells = cells.str.replace_all(",", "|", literal=True) if kind == "go_terms" else cells
        item = _scalar(pl.element().str.strip_chars().replace(NULL, None), kind.removesuffix("s"))
        cells = cells.str.split(_LIST_SEPARATORS[kind]).list.eval(item)
    else:
        cells = _scalar(cells, kind)
    return text.to_frame().select(cells).to_series().alias(text.name)


def _scalar(cells: pl.Expr, kind: str) -> pl.Expr:
    if kind == "double":
        return cells.str.strip_chars().cast(pl.Float64, strict=False)
    if kind == "integer":
        return cells.str.strip_chars().str.replace(r"\.0*$", "").cast(pl.Int64, strict=False)
    if kind == "boolean":
        spellings = {"0": False, "1": True, "false": False, "true": True}
        return (
            cells.str.strip_chars()
            .str.to_lowercase()
            .replace_strict(spellings, default=None, return_dtype=pl.Boolean)
        )
    return cells
