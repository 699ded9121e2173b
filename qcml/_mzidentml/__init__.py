"""mzIdentML 1.1 to 1.3: its validator, its fixer, and what the folder check reads of it."""
