"""The one right answer to a fault, where there is one. The rules mark by these what the fixer will do."""
