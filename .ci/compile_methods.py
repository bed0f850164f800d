"""Compiles the built-in methods, which their first use would otherwise do.

With the argument ``tables``, it compiles only what a plain ``bpsbench run`` calls.
"""

import gc
import sys
from concurrent.futures import ProcessPoolExecutor

from bpsbench.answers.calling import prepare
from bpsbench.plugins.discovery import built_in_methods
from bpsbench.plugins.method import prepared_only_for

if __name__ == "__main__":
    methods = list(built_in_methods().methods.values())
    if sys.argv[1:] == ["tables"]:
        methods = [
            prepared_only_for(method, has_scheme=False)
            for method in methods
            if not (method.runs_only_when_named or method.needs_ac_network)
        ]
    # tree-cover takes as long as all the others together, so it starts first.
    methods.sort(key=lambda method: method.name != "tree-cover")
    with ProcessPoolExecutor(max_workers=2, initializer=gc.disable) as pool:
        list(pool.map(prepare, methods))
