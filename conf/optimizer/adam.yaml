_target_: aae.training.optimizers.Adam
learning_rate: null  # null lets the method choose
schedule: cosine  # or constant, or drop: a tenth from step drop_at on
drop_at: 100
beta1: 0.9
beta2: 0.999
