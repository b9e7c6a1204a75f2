"""Many runs as one report."""
