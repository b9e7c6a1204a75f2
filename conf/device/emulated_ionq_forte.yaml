# IonQ Forte Enterprise, with the figures of its Braket capability document, as published
# in amazon-braket/amazon-braket-examples (Apache-2.0).
_target_: aae_backends.emulators.braket.MedianEmulator
calibrated: "2026-05-03"
native_gates: [gpi, gpi2, zz]
figures: ionq_forte
idle_noise: true
# A number here replaces the figure of every qubit or coupler. Gate errors are average infidelities.
one_qubit_error: null
two_qubit_error: null
readout_error_0_to_1: null
readout_error_1_to_0: null
one_qubit_seconds: null
two_qubit_seconds: null
min_shots_per_circuit: 100
max_shots_per_circuit: 5000
circuits_per_task: 100
shots_per_task: 100000
usd_per_task: 0.3
usd_per_shot: 0.08
couplers: 36  # qubits, all connected
# What if the chip had errors that its calibration does not state? See docs/devices.md.
preparation_error: 0.0
correlated_readout_error: 0.0
crosstalk: 0.0
drift: 0.0
