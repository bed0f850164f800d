"""Admittance matrices, in a form in which those of two programs can be compared."""

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve


def admittance_matrix(network):
    """The bus admittance matrix of an ``AcNetwork``."""
    rows, columns = np.repeat(network.ends, 2, axis=1), np.tile(network.ends, 2)
    entries = (network.admittance_pu().ravel(), (rows.ravel(), columns.ravel()))
    count = len(network.buses)
    return sparse.csr_array(entries, shape=(count, count)) + sparse.diags_array(network.shunt_pu)


def reduced(matrix, kept, inner):
    """The matrix among the kept buses, once the inner ones are eliminated."""
    matrix = sparse.csr_array(matrix)
    outer = matrix[kept][:, kept]
    if not len(inner):
        return outer
    behind = spsolve(matrix[inner][:, inner].tocsc(), matrix[inner][:, kept].tocsc())
    return outer - matrix[kept][:, inner] @ sparse.csr_array(behind.reshape(len(inner), -1))
