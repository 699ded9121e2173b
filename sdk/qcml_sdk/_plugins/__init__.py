"""What a generator is, and how it is found."""
