# A GAN with a discriminator for each basis. At most 10 qubits.
_target_: aae.costs.adversarial.Adversarial
hidden: 32  # units in a discriminator
learning_rate: 0.01  # the discriminators'
