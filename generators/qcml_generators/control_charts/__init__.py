"""Control charts over an instrument's runs, which iMonDB (Bittremieux et al., J Proteome Res 2015) left to the eye."""

from qcml_generators.control_charts._generator import control_charts
from qcml_generators.control_charts._monitor import Monitoring
from qcml_generators.control_charts._rules import Rules
from qcml_generators.control_charts._sources import (
    check_database,
    control_limits,
    databases_among,
    monitor_runs,
)

__all__ = [
    "Monitoring",
    "Rules",
    "check_database",
    "control_charts",
    "control_limits",
    "databases_among",
    "monitor_runs",
]
