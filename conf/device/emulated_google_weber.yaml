# Sycamore, from the median calibration of November 2021 in cirq-google.
_target_: aae_backends.emulators.google.GoogleEmulator
processor: weber
# What if the chip had errors that its calibration does not state? See docs/devices.md.
preparation_error: 0.0
correlated_readout_error: 0.0
crosstalk: 0.0
drift: 0.0
