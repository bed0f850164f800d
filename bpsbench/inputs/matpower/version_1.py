"""Gives a version 1 case the columns of version 2, by the rules of MATPOWER's ``loadcase``."""

import numpy as np

from bpsbench.inputs.matpower.matlab_values import MatlabValue, Matrix
from bpsbench.model.arrays import FloatArray
from bpsbench.model.matpower_columns import BranchColumn, GenColumn

VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")

_GEN_INPUTS_IN_VERSION_1 = GenColumn.PMIN + 1
_GEN_INPUTS_IN_VERSION_2 = GenColumn.APF + 1
_GEN_MULTIPLIERS = 4
_BRANCH_INPUTS_IN_VERSION_1 = BranchColumn.BR_STATUS + 1
_FLOWS = 4
_FLOWS_AND_MULTIPLIERS = 6
_NO_ANGLE_LIMITS_DEG = (-360.0, 360.0)


def is_version_1(version: MatlabValue | None, gen: FloatArray | None, is_struct: bool) -> bool:
    """A case that does not say is told by the width of its gen matrix, or else by its form."""
    gen_width = 0 if gen is None else gen.shape[1]
    if gen_width > _GEN_INPUTS_IN_VERSION_2:  # only a solved case of version 2 is so wide
        return False
    if isinstance(version, str):
        return version.strip() == "1"
    if isinstance(version, Matrix) and version.values.size == 1:
        return bool(version.values.item() == 1)
    return gen_width < _GEN_INPUTS_IN_VERSION_2 if gen_width else not is_struct


def gen_in_version_2(gen: FloatArray) -> FloatArray:
    """Capability curves and ramp rates, all zero, come between PMIN and an OPF's multipliers."""
    inputs, results = np.hsplit(gen, [_GEN_INPUTS_IN_VERSION_1])
    if inputs.shape[1] < _GEN_INPUTS_IN_VERSION_1:
        return gen
    added = np.zeros((len(gen), _GEN_INPUTS_IN_VERSION_2 - _GEN_INPUTS_IN_VERSION_1))
    kept = _GEN_MULTIPLIERS if results.shape[1] >= _GEN_MULTIPLIERS else 0
    return np.hstack([inputs, added, results[:, :kept]])


def branch_in_version_2(branch: FloatArray) -> FloatArray:
    """Angle limits come between the status and the flows, and their multipliers at the end."""
    inputs, results = np.hsplit(branch, [_BRANCH_INPUTS_IN_VERSION_1])
    columns = [inputs, np.tile(_NO_ANGLE_LIMITS_DEG, (len(branch), 1))]
    if results.shape[1] >= _FLOWS_AND_MULTIPLIERS:
        columns += [results[:, :_FLOWS_AND_MULTIPLIERS], np.zeros((len(branch), 2))]
    elif results.shape[1] >= _FLOWS:
        columns.append(results[:, :_FLOWS])
    return np.hstack(columns)
