"""Earlier releases, taken from the git history, against which today's code is measured."""

import io
import subprocess
import zipfile
from pathlib import Path

from bpsbench.display.tables import Table, plain_table


def unpack(commit: str, folder: str, into: Path) -> bool:
    """Writes out one folder of that commit. False if this checkout lacks the commit."""
    command = ["git", "archive", "--format=zip", f"{commit}:{folder}"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        return False
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(into)
    return True


def not_measured(title: str) -> Table:
    return plain_table(title, ["not measured"], [["This checkout lacks that commit."]], [])
