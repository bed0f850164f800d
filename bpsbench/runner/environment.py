"""The environment variables that can change a method's set or its time.

They are read where the study is started, and travel with each task. So a cluster's worker, which
sets some of them for itself, gives the same sets as a local run.
"""

import os
from collections.abc import Mapping

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # macOS's Accelerate
)
_DEFAULTS = {**dict.fromkeys(_THREAD_COUNTS, "1"), "PYTHONHASHSEED": "0"}
_VARIABLES = (*_DEFAULTS, "MALLOC_TRIM_THRESHOLD_", "NUMBA_DISABLE_JIT")


def study_variables() -> dict[str, str]:
    """The user's own values, or else the defaults."""
    return _DEFAULTS | {name: os.environ[name] for name in _VARIABLES if os.environ.get(name)}


def environment_with(variables: Mapping[str, str]) -> dict[str, str]:
    """This process's environment, with a study's variables in place of its own."""
    others = {name: value for name, value in os.environ.items() if name not in _VARIABLES}
    return {**others, **variables}
