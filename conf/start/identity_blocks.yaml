# Mirrored blocks that start as the identity.
_target_: aae.training.starts.IdentityBlocks
blocks: 2
