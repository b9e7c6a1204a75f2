"""The tasks of the command line. With ``aae.cli``, the only code that knows Hydra."""
