"""Pass, warn, fail or unknown for each run, by the lab's limits, the instrument's good level and the lab's marks."""

from qcml_generators.verdicts._database import judge_database, limits_on, mark_from_table, store_limits
from qcml_generators.verdicts._generator import verdicts
from qcml_generators.verdicts._judge import Verdicts
from qcml_generators.verdicts._limits import read_limits
from qcml_generators.verdicts._messages import check_targets, notify, send_test_message
from qcml_generators.verdicts._runs import judge_runs

__all__ = [
    "Verdicts",
    "check_targets",
    "judge_database",
    "judge_runs",
    "limits_on",
    "mark_from_table",
    "notify",
    "read_limits",
    "send_test_message",
    "store_limits",
    "verdicts",
]
