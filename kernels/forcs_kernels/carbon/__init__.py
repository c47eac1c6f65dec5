"""Dead pools, transfers and the ledger, which all growth models share."""
