"""A fit, its ledger of records, the steps that change it, and its file."""
