"""Results go to standard output and notices to standard error, both as plain text."""

import json
import sys

from bpsbench.wording import printable


def show(text: str = "") -> None:
    print(_plain(text))


def show_json(value: object) -> None:
    print(json.dumps(value, indent=1, allow_nan=False))


def notice(text: str) -> None:
    print(_plain(text), file=sys.stderr)


def _plain(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))
