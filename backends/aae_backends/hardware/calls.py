"""Calls to a vendor: retried while the fault is transient, and never leaking a credential."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable
from typing import TypeVar

import tenacity

from aae_backends.errors import DeviceError, InputError
from aae_backends.hardware.queues import pause

T = TypeVar("T")
ATTEMPTS = 8  # whose waits add up to two minutes, which outlasts ordinary throttling
BACKOFF = tenacity.wait_exponential(max=60) + tenacity.wait_random(0, 1)

_SECRET_VARIABLE = re.compile("TOKEN|SECRET|KEY|PASSWORD|IBM_INSTANCE", re.IGNORECASE)
_SHORTEST_SECRET = 8  # characters; a shorter value, such as "true", would hide ordinary words
_SECRET_SHAPES = re.compile(
    r"""
    (?i: bearer \s+ \S+ )
    | (?i: token | api_?key | secret | signature | credential | password ) \w* ["']? [=:] \s* \S+
    | (?<=://) [^/\s@]+ (?=@)       # a proxy's user and password
    | \b A[KS]IA [A-Z0-9]{12,}      # an AWS key id
    | crn(:|%3A)\S+                 # an IBM instance
    """,
    re.VERBOSE,
)
# Keys and tokens are long, and words are not. Addresses are long too, but are made of words.
_ADDRESS_OR_LONG = re.compile(r"((?:https?://|arn:aws)[^\s?]+)|[\w+/=.-]{40,}")
_LONG_IN_ADDRESS = re.compile(r"(?![a-z_-]+\b(?![\w-]))[\w+=-]{40,}")

logger = logging.getLogger(__name__)


def call(action: Callable[[], T], doing: str, is_transient: Callable[[BaseException], bool]) -> T:
    """The result of ``action``. Any fault of the SDK ends as a DeviceError with no cause attached,
    because the SDK's own error may hold a request with its headers.
    """

    def announce(state: tenacity.RetryCallState) -> None:
        error = state.outcome.exception() if state.outcome else None
        logger.warning("Could not %s (%s). Trying again.", doing, describe(error))

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(is_transient),
        stop=tenacity.stop_after_attempt(ATTEMPTS),
        wait=BACKOFF,
        sleep=pause,
        before_sleep=announce,
        reraise=True,
    )
    try:
        return retrying(action)
    except (DeviceError, InputError):
        raise
    except Exception as error:
        remedy = (
            f"That was attempt {ATTEMPTS}. Resume the run later; submitted jobs will be collected."
            if is_transient(error)
            else "Check the device's name and status, and the account that its SDK is set up with."
        )
        message = f"Could not {doing}: {describe(error)}. {remedy}"
    raise DeviceError(message)


def describe(error: BaseException | None) -> str:
    return f"{type(error).__name__}: {redact(str(error))}"


def redact(text: str) -> str:
    """The text without credentials from the environment, or anything shaped like one."""
    for name, value in os.environ.items():
        if _SECRET_VARIABLE.search(name) and len(value) >= _SHORTEST_SECRET:
            text = text.replace(value, "[hidden]")
    return _ADDRESS_OR_LONG.sub(
        lambda found: _LONG_IN_ADDRESS.sub("[hidden]", found[1]) if found[1] else "[hidden]",
        _SECRET_SHAPES.sub("[hidden]", text[:10_000]),
    )[:1000]
