"""Compiling for a quantum processor, emulated or real: placement, routing, native gates."""
