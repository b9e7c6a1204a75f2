# IonQ Forte Enterprise: means from its Braket capability document, as published
# in amazon-braket/amazon-braket-examples (Apache-2.0). Gate errors are average infidelities.
_target_: aae_backends.emulators.braket.MedianEmulator
calibrated: "2026-05-03"
native_gates: [gpi, gpi2, zz]
one_qubit_error: 0.0001
two_qubit_error: 0.0075
readout_error_0_to_1: 0.0045
readout_error_1_to_0: 0.0045
min_shots_per_circuit: 100
max_shots_per_circuit: 5000
circuits_per_task: 1
shots_per_task: 5000
usd_per_task: 0.3
usd_per_shot: 0.08
couplers: 36  # qubits, all connected
