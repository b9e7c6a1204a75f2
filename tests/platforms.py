"""Where TensorFlow Quantum can be installed. There it must be, and elsewhere its tests skip."""

import platform
import sys

import pytest

HAS_TFQ = (sys.platform, platform.machine()) == ("linux", "x86_64") and sys.version_info < (3, 13)


def skip_if_unavailable(device):
    if device == "tfq" and not HAS_TFQ:
        pytest.skip("TensorFlow Quantum has no release for this platform or Python")
