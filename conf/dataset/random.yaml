# Independent normal entries: noise, which no circuit compresses much.
name: random
qubits: 4  # 1 to 24
seed: 0  # picks the vector, whatever the run's seed
