"""The `qcml` command, and the functions behind its pages."""

from typing import TYPE_CHECKING

from qcml._core import exports

if TYPE_CHECKING:
    from qcml_app._findings.html import findings_page
    from qcml_app._main import main
    from qcml_app._report import write_report
    from qcml_app._web import serve

__all__ = ["findings_page", "main", "serve", "write_report"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
