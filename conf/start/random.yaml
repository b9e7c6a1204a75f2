# Every angle uniform in [0, 2 pi).
_target_: aae.training.starts.Random
