from tests.backends.conftest import aws, no_backoff, offline  # noqa: F401
from tests.tasks.command import aae, prices  # noqa: F401
