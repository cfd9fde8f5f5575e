"""What the lessons call: their first and last cells, and the checks in between."""
