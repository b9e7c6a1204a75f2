"""Results as tables, figures and pages. Needs neither TensorFlow nor Cirq."""
