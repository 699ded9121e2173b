"""The collector, which keeps a database up to date with a folder."""
