"""The QC model that qcML, mzQC and qcDB share."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml._model.backend import DocumentReader
    from qcml._model.base import as_data, unchecked
    from qcml._model.compact import CompactEntry, CompactMetric, CompactSource, Template, objects_among
    from qcml._model.document import ANNOTATION
    from qcml._model.embedded import as_files, embed, with_embedded
    from qcml._model.flat import KEY_COLUMNS, is_followed, item_name, numeric_items
    from qcml._model.frames import as_polars
    from qcml._model.merge import UniqueNames, merge_header
    from qcml._model.shapes import shape_of
    from qcml._model.terms import find_term
    from qcml._model.user_terms import USER, USER_VOCABULARY, user_accession
    from qcml._model.value_checks import ValueChecker
else:
    __getattr__, __dir__ = exports(globals())
