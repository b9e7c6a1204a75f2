# Sycamore, from the median calibration of November 2021 in cirq-google.
_target_: aae_backends.emulators.google.GoogleEmulator
processor: weber
