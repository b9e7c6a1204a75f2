"""``Batch``: many vectors on one circuit, its file, and how it is made."""
