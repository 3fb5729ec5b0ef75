"""Solving every combination of some inputs: the cases, the table, and who does the work. Knows no paper."""
