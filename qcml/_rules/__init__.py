"""The checks that formats share, and what a validator or fixer is given."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml._rules.values import ValueChecker
else:
    __getattr__, __dir__ = exports(globals())
