"""Compiles the built-in methods, which their first use would otherwise do."""

from bpsbench.answers.calling import prepare
from bpsbench.plugins.discovery import built_in_methods

for method in built_in_methods().methods.values():
    prepare(method)
