"""Another name for the package `qcml_cv`."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qcml_cv import *  # noqa: F403
else:
    import qcml_cv

    sys.modules[__name__] = qcml_cv
