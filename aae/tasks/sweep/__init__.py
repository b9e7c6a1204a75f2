"""What the jobs of a sweep share: a folder, a ledger and the machine's cores."""
