# Nighthawk r1, from the calibration snapshot of 17 April 2026 in qiskit-ibm-runtime.
_target_: aae_backends.emulators.ibm.IbmEmulator
snapshot: miami
idle_noise: true
# What if the chip had errors that its calibration does not state? See docs/devices.md.
preparation_error: 0.0
correlated_readout_error: 0.0
crosstalk: 0.0
drift: 0.0
