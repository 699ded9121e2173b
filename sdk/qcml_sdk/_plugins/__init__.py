"""The contract between the toolkit and a plugin."""

from typing import TYPE_CHECKING

from qcml._core import exports

if TYPE_CHECKING:
    from qcml_sdk._plugins.plots import KINDS, PLOT
    from qcml_sdk._plugins.rule_checks import rule_problems
else:
    __getattr__, __dir__ = exports(globals())
