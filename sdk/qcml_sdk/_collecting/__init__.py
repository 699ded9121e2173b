"""The collector, which keeps a database up to date with a folder."""

from qcml_sdk._collecting.settings import Settings, read_settings

__all__ = ["Settings", "read_settings"]
