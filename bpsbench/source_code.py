"""Digests of source code, which tell whether two processes or two runs have the same code."""

import ast
import hashlib
import sys
from functools import cache
from pathlib import Path


def package_hash(name: str) -> str:
    """A digest of every source file of an imported package or module; '' if it has none."""
    module = sys.modules.get(name)
    files = [
        path
        for root in getattr(module, "__path__", [])
        for path in sorted(Path(root).rglob("*.py"))
    ]
    if not files and (file := getattr(module, "__file__", None)) and Path(file).is_file():
        files = [Path(file), *imported_from_beside(Path(file).parent, Path(file).read_bytes())]
    return digest_of([path.read_bytes() for path in files]) if files else ""


@cache
def package_hash_at_first_use(name: str) -> str:
    """The digest of the code that this process has loaded. The files may have changed since."""
    return package_hash(name)


def digest_of(sources: list[bytes]) -> str:
    whole = b"\0".join(source.replace(b"\r\n", b"\n") for source in sources)
    return hashlib.sha256(whole).hexdigest()


def imported_from_beside(folder: Path, source: bytes) -> list[Path]:
    """The source files in this folder that a module imports, directly or through one another."""
    found: set[Path] = set()
    waiting = [source]
    while waiting:
        try:
            nodes = list(ast.walk(ast.parse(waiting.pop())))
        except (SyntaxError, ValueError):
            continue
        names = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        names += [one.name for node in nodes if isinstance(node, ast.Import) for one in node.names]
        for top in {name.partition(".")[0] for name in names} - {"", "bpsbench"}:
            for path in {*folder.glob(f"{top}.py"), *(folder / top).rglob("*.py")} - found:
                found.add(path)
                waiting.append(path.read_bytes())
    return sorted(found)
