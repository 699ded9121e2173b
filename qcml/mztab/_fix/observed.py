"""What the rows tell about the metadata that they need."""

import re
from dataclasses import dataclass, field

import polars as pl

from qcml.mztab._cells.syntax import NULL

_IDENTIFIER = r"(?:UNIMOD|CHEMMOD|MOD):[^,\s\[\]]+"
_MOST_FORMS = 10_000


@dataclass
class Observed:
    modifications: dict[str, None] = field(default_factory=dict)
    psms_tell_modifications: bool = False
    has_unread_modifications: bool = False
    id_forms: dict[int, set[tuple[str, ...]]] = field(default_factory=dict)
    """By run, the keys of its spectrum ids, such as `("scan",)`."""
    has_null_charge: bool = False

    def take(self, section: str, cells: pl.DataFrame) -> None:
        if "modifications" in cells.columns and section != "SML":
            texts = cells["modifications"].unique(maintain_order=True)
            texts = texts.filter(texts != NULL)
            found = texts.str.extract_all(_IDENTIFIER)
            self.modifications |= dict.fromkeys(
                found.filter(found.list.len() > 0).explode().unique(maintain_order=True)
            )
            self.psms_tell_modifications |= section == "PSM" and len(texts) > 0
            self.has_unread_modifications |= not texts.str.contains(rf"^0$|{_IDENTIFIER}|SUBST:|\[").all()
        if "sequence" in cells.columns:
            self.has_unread_modifications |= cells["sequence"].str.contains(r"[\[(+]").any()
        if "spectra_ref" in cells.columns:
            starts = cells["spectra_ref"].str.strip_chars_end("0123456789").unique()
            for form in starts.str.replace_all("=[0-9]+", "=").unique().head(_MOST_FORMS):
                for run, rest in re.findall(r"ms_run\[([0-9]{1,9})\]:([^|]*)", form):
                    self.id_forms.setdefault(int(run), set()).add(tuple(re.findall(r"(\w+)=", rest)))
        if section == "SMF" and "charge" in cells.columns:
            self.has_null_charge |= (cells["charge"] == NULL).any()
