"""Reads the public interface from the code, for the reference pages and the test of the docstrings."""
