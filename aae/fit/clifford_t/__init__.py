"""A fitted circuit in Clifford and T gates, with few of the latter."""
