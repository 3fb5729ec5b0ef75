"""Printed against computed: entries, their verdicts, and the baseline. The ledger knows no paper."""
