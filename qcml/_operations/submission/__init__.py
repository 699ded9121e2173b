"""The checks across the files of a submission."""
