"""Faults, findings and their codes, and the rules and profiles that a lab adds."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml._findings.profiles import BUILT_IN_PROFILES, installed_profiles, load_profile
    from qcml._findings.rules import installed_rules, load_rules, rules_in
else:
    __getattr__, __dir__ = exports(globals())
