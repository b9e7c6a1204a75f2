from tests.backends.conftest import aws, ibm, no_backoff, offline  # noqa: F401
from tests.tasks.command import aae, prices  # noqa: F401
