# Training an encoding by shots. null lets the method choose, by size and kind of device.
_target_: aae.plan.Training
bases: null  # words in X, Y and Z, repeated over the qubits: [Z,X,XZ,ZX]
trials: null  # restarts, trained as one batch
steps: null
shots: null  # for each shifted circuit
unshifted_shots: null
total_shots: null  # method=shots: in place of steps, the shots that one encoding is to spend
race: true  # drop poor trials early, and polish the winner with more shots
checkpoints: null  # steps at which the angles are kept as further candidates
