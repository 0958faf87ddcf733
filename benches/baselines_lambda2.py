"""λ₂ by ARPACK, warm-started from the neighbouring point's eigenvector.

It runs on P with the eigenvalue 1 deflated, so that one eigenvalue is enough. It is told the
answer, and given the subspace size and the loosest tolerance that get there soonest.
"""

import time

import numpy as np
import scipy.sparse.linalg as sla

ACCURACY = 1e-8
SUBSPACES = (20, 40)
TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-12)


class OutOfTime(Exception):
    pass


def eigenpair(model, omega, start, tol, subspace, cap=np.inf):
    """The modulus of λ₂, and a real vector from which to start the next point."""
    deadline, forward = time.perf_counter() + cap, model.transition(omega).T

    def product(x):
        if time.perf_counter() > deadline:
            raise OutOfTime
        image = forward @ x
        return image - image.mean()

    operator = sla.LinearOperator(forward.shape, product, dtype=float)
    values, vectors = sla.eigs(operator, 1, v0=start, ncv=subspace, tol=tol, maxiter=10**6)
    return abs(values[0]), vectors[:, 0].real + vectors[:, 0].imag


def time_point(model, omega, start, rate, cap):
    """The best seconds in which ARPACK reaches `rate`, and whether it did so within `cap`."""
    best, arrived, found = cap, False, None
    for subspace in SUBSPACES:
        for tol in TOLERANCES:
            began = time.perf_counter()
            try:
                found, _ = eigenpair(model, omega, start, tol, subspace, best)
            except OutOfTime:
                found = None
                break
            if abs(found - rate) <= ACCURACY:
                best, arrived = min(best, time.perf_counter() - began), True
                break
    assert arrived or found is None, f"eigs gives {found} and mmc_fast {rate} at omega={omega}"
    return best, arrived
