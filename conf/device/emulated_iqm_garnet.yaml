# IQM Garnet, with the figures of its Braket capability document, as published
# in amazon-braket/amazon-braket-examples (Apache-2.0).
_target_: aae_backends.emulators.braket.MedianEmulator
calibrated: "2026-05-05"
native_gates: [prx, cz]
figures: iqm_garnet
idle_noise: true
# A number here replaces the figure of every qubit or coupler. Gate errors are average infidelities.
one_qubit_error: null
two_qubit_error: null
readout_error_0_to_1: null
readout_error_1_to_0: null
one_qubit_seconds: null
two_qubit_seconds: null
min_shots_per_circuit: 1
max_shots_per_circuit: 20000
circuits_per_task: 100
shots_per_task: 200000
usd_per_task: 0.3
usd_per_shot: 0.00145
couplers: >-
  1-2 1-4 2-5 3-4 3-8 4-5 4-9 5-6 5-10 6-7 6-11 7-12 8-9 8-13 9-10 9-14 10-11 10-15 11-12 11-16
  12-17 13-14 14-15 14-18 15-16 15-19 16-17 16-20 18-19 19-20
# What if the chip had errors that its calibration does not state? See docs/devices.md.
preparation_error: 0.0
correlated_readout_error: 0.0
crosstalk: 0.0
drift: 0.0
