"""The chapters that teach rather than replicate. They have no ledger."""
