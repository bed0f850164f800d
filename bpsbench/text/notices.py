"""Notices that arise during a job. They go to Python's logger ``bpsbench``.

The command line prints them all. A Python caller sees the warnings, unless logging is set up.
"""

import logging

from bpsbench.text.wording import printable

LOGGER = logging.getLogger("bpsbench")


def log_progress(text: str) -> None:
    LOGGER.info("%s", printable(text))


def log_warning(text: str) -> None:
    LOGGER.warning("%s", printable(text))
