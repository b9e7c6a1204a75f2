# Rigetti Cepheus-1-108Q, with the figures of its Braket capability document, as published
# in amazon-braket/amazon-braket-examples (Apache-2.0).
_target_: aae_backends.emulators.braket.MedianEmulator
calibrated: "2026-05-05"
native_gates: [rx, rz, cz]
figures: rigetti
idle_noise: true
# A number here replaces the figure of every qubit or coupler. Gate errors are average infidelities.
one_qubit_error: null
two_qubit_error: null
readout_error_0_to_1: null
readout_error_1_to_0: null
one_qubit_seconds: null
two_qubit_seconds: null
min_shots_per_circuit: 10
max_shots_per_circuit: 50000
circuits_per_task: 100
shots_per_task: 200000
usd_per_task: 0.3
usd_per_shot: 0.000425
# Without the 25 couplers that the document marks as dead.
couplers: >-
  0-1 0-9 1-2 1-10 2-3 2-11 3-4 3-12 4-5 4-13 5-6 5-14 6-7 6-15 9-10 9-18 10-11 10-19 11-12
  11-20 12-13 12-21 13-14 13-22 14-15 14-23 15-16 15-24 16-17 16-25 17-26 18-27 19-20 19-28
  20-21 20-29 21-22 21-30 22-23 22-31 23-24 23-32 24-25 24-33 25-26 25-34 26-35 27-28 27-36
  28-29 29-30 29-38 30-31 30-39 31-32 31-40 32-33 33-34 33-42 34-35 34-43 35-44 36-45 38-39
  38-47 39-40 39-48 40-49 42-43 42-51 43-44 43-52 44-53 46-47 47-48 47-56 48-49 48-57 49-50
  49-58 50-51 50-59 51-52 51-60 52-53 52-61 54-63 55-56 55-64 56-57 56-65 57-58 57-66 58-59
  58-67 59-60 59-68 60-61 61-62 61-70 62-71 63-64 63-72 64-65 64-73 65-66 65-74 66-67 66-75
  67-68 68-69 68-77 69-78 70-79 71-80 73-74 73-82 74-75 74-83 75-76 75-84 76-77 76-85 77-78
  77-86 78-79 78-87 79-80 79-88 80-89 81-82 81-90 82-83 82-91 83-84 83-92 84-85 84-93 85-86
  85-94 86-87 86-95 87-88 87-96 88-89 88-97 89-98 90-91 90-99 91-92 92-93 92-101 93-94 93-102
  94-95 94-103 95-96 95-104 96-97 97-98 98-107 99-100 100-101 101-102 102-103 103-104 104-105
  106-107
# What if the chip had errors that its calibration does not state? See docs/devices.md.
preparation_error: 0.0
correlated_readout_error: 0.0
crosstalk: 0.0
drift: 0.0
