"""Faults, findings and their codes."""
