"""The errors that a user is meant to read. Each message names the cause and a remedy."""


class InputError(ValueError):
    """Bad data, arguments or config. The command line exits with status 2."""


class DeviceError(RuntimeError):
    """A device failed, and retrying did not help or would not."""


class BudgetExhausted(RuntimeError):
    """The next batch would exceed ``max_shots`` or ``max_usd``, so it was not submitted."""
