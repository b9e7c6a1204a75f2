_target_: aae.training.optimizers.Sgd
learning_rate: null  # null lets the method choose
schedule: cosine  # or constant, or drop: a tenth from step drop_at on
drop_at: 100
momentum: 0.9
