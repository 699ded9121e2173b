"""A plot that a generator supplies for the report."""

import io
import json
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from qcml import Attachment, UsageError

PLOT = "QCTK:0000009"
KINDS = ("line", "scatter", "bars")


@dataclass(frozen=True)
class Plot:
    """A plot of a run or set. It is stored as an attachment, and `qcml report` shows it.

    Args:
        title: Its heading.
        data: A dict of columns or a data frame, whose first column is the horizontal axis and whose others are
            series of numbers. Or a matplotlib figure, or the bytes of a PNG, JPEG or SVG image.
        kind: How columns are drawn.
    """

    title: str
    data: Any = field(repr=False)
    _: KW_ONLY
    kind: Literal["line", "scatter", "bars"] = "line"

    def _attachment(self) -> Attachment:
        return Attachment.of(PLOT, self.title, data=self._content())

    def _content(self) -> bytes:
        from qcml._model import as_polars

        if isinstance(self.data, bytes):
            return self.data
        if hasattr(self.data, "savefig"):
            image = io.BytesIO()
            self.data.savefig(image, format="png", bbox_inches="tight")
            return image.getvalue()
        frame = as_polars(self.data)
        are_series = frame.width > 1 and all(kind.is_numeric() for kind in frame.dtypes[1:])
        if self.kind not in KINDS or not are_series:
            raise UsageError(
                f'the plot "{self.title}" needs a column for its horizontal axis, then one or more of numbers, '
                f"and one of the kinds {', '.join(KINDS)}"
            )
        return json.dumps(
            {"kind": self.kind, "columns": frame.to_dict(as_series=False)}, default=str
        ).encode()
