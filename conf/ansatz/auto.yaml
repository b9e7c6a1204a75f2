# The fit grows its own circuit; method=shots uses brick.
_target_: null
