"""Notices that arise during a job. They go to Python's logger ``bpsbench``.

The command line prints them all. A Python caller sees the warnings, unless logging is set up.
"""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

from bpsbench.text.wording import printable

LOGGER = logging.getLogger("bpsbench")
_SECONDS_BETWEEN_NOTICES = 2.0

Item = TypeVar("Item")


def log_progress(text: str) -> None:
    LOGGER.info("%s", printable(text))


def log_warning(text: str) -> None:
    LOGGER.warning("%s", printable(text))


def with_progress(items: Sequence[Item], activity: str) -> Iterator[Item]:
    """Yields the items, and says how far it has got every few seconds."""
    last_said_s = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last_said_s > _SECONDS_BETWEEN_NOTICES:
            log_progress(f"{activity}: {done:,} of {len(items):,}")
            last_said_s = time.monotonic()
        yield item
