"""From what was typed to checked settings and an exit status."""
