"""MATPOWER's own names for the columns of its matrices, and for the codes in them.

Columns count from 0 here, and from 1 in MATLAB. Each class lists its names in the order in which
MATPOWER's ``idx_`` function returns them, because case files rely on that order.
"""

from enum import IntEnum


class BusType(IntEnum):
    """The codes in the column BUS_TYPE. NONE is an isolated bus."""

    PQ = 1
    PV = 2
    REF = 3
    NONE = 4


class BusColumn(IntEnum):
    """The columns after VMIN hold the results of an OPF."""

    BUS_I = 0
    BUS_TYPE = 1
    PD = 2
    QD = 3
    GS = 4
    BS = 5
    BUS_AREA = 6
    VM = 7
    VA = 8
    BASE_KV = 9
    ZONE = 10
    VMAX = 11
    VMIN = 12
    LAM_P = 13
    LAM_Q = 14
    MU_VMAX = 15
    MU_VMIN = 16


class BranchColumn(IntEnum):
    """Columns from 13 on hold results. PF and QF enter at the from end, PT and QT at the to end."""

    F_BUS = 0
    T_BUS = 1
    BR_R = 2
    BR_X = 3
    BR_B = 4
    RATE_A = 5
    RATE_B = 6
    RATE_C = 7
    TAP = 8
    SHIFT = 9
    BR_STATUS = 10
    PF = 13
    QF = 14
    PT = 15
    QT = 16
    MU_SF = 17
    MU_ST = 18
    ANGMIN = 11
    ANGMAX = 12
    MU_ANGMIN = 19
    MU_ANGMAX = 20


class GenColumn(IntEnum):
    """Columns from 21 on hold results. A version 1 case ends at PMIN."""

    GEN_BUS = 0
    PG = 1
    QG = 2
    QMAX = 3
    QMIN = 4
    VG = 5
    MBASE = 6
    GEN_STATUS = 7
    PMAX = 8
    PMIN = 9
    MU_PMAX = 21
    MU_PMIN = 22
    MU_QMAX = 23
    MU_QMIN = 24
    PC1 = 10
    PC2 = 11
    QC1MIN = 12
    QC1MAX = 13
    QC2MIN = 14
    QC2MAX = 15
    RAMP_AGC = 16
    RAMP_10 = 17
    RAMP_30 = 18
    RAMP_Q = 19
    APF = 20


class CostModel(IntEnum):
    """The codes in the column MODEL."""

    PW_LINEAR = 1
    POLYNOMIAL = 2


class CostColumn(IntEnum):
    """From COST on, a row has NCOST points or coefficients."""

    MODEL = 0
    STARTUP = 1
    SHUTDOWN = 2
    NCOST = 3
    COST = 4
