"""The programs that write tables of search results, and what their columns mean."""
