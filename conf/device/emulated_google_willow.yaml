# Willow, from the median calibration of August 2024 that Google publishes in cirq-google 1.7.
_target_: aae_backends.emulators.google.GoogleEmulator
processor: willow_pink
# What if the chip had errors that its calibration does not state? See docs/devices.md.
preparation_error: 0.0
correlated_readout_error: 0.0
crosstalk: 0.0
drift: 0.0
