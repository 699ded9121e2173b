"""What a lab says of its runs, and what it has been told: the tables of format version 2."""
