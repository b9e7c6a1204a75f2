"""The search among circuit shapes, whatever the problem and the objective."""
