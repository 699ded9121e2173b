"""Where remarks go that no result has a place for, such as a skipped file or a wait for a lock."""

import logging

log = logging.getLogger("qcml")
"""Unless a program configures logging, Python prints its warnings on standard error."""
