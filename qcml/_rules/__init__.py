"""The checks that formats share, and what a validator or fixer is given."""
