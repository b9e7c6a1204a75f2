from tests.tasks.command import aae, prices  # noqa: F401
