"""The one parser of search engines' peptide spellings."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.proforma._engines.modifications import (
        C_TERM,
        N_TERM,
        TERMINAL_GROUPS,
        UNKNOWN,
        Modifications,
        Placed,
        cell,
        mass_of,
        site_at,
    )
    from qcml.proforma._engines.peptides import FLANKED, LISTED, parse_listed, parse_peptide, spell_listed
else:
    __getattr__, __dir__ = exports(globals())
