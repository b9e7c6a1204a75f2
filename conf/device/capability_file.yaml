# An emulated QPU from your own Braket capability document, with each qubit's own figures:
#   aae device=capability_file device.path=garnet.json
_target_: aae_backends.emulators.braket.CapabilityEmulator
path: null
usd_per_task: 0.3
idle_noise: true
# A number here replaces the gate time that the document states, or that we assume.
one_qubit_seconds: null
two_qubit_seconds: null
# What if the chip had errors that its calibration does not state? See docs/devices.md.
preparation_error: 0.0
correlated_readout_error: 0.0
crosstalk: 0.0
drift: 0.0
