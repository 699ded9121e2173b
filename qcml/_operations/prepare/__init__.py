"""Writes the files that an upload lacks, from the data and the user's facts."""
