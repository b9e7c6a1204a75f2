import logging
import os

# On import, submitit closes all logging handlers. Inside a test, absl's would take pytest's own
# stderr with it.
import submitit  # noqa: F401
from hypothesis import HealthCheck, settings

from tests.readers.fixtures import log, save  # noqa: F401

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ["TF_USE_LEGACY_KERAS"] = "1"  # for tfq.layers, whichever test imports TensorFlow first
# Or what a test prints would depend on which kernels happen to be cached.
logging.getLogger("aae_backends.native.jit").setLevel(logging.WARNING)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
