"""λ₂ by ARPACK, warm-started from the neighbouring point's eigenvector.

The tuned loop runs on P with the eigenvalue 1 deflated, so that one eigenvalue is enough. It is
told the answer, and given the subspace size, BLAS threads and tolerance that get there soonest.
"""

import functools
import itertools
import time

import numpy as np
import scipy.sparse.linalg as sla
from threadpoolctl import threadpool_limits
from workloads import timed

ACCURACY = 1e-8
BLAS_THREADS = (1, None)
SUBSPACES = (20, 40)
TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-12)


class OutOfTime(Exception):
    pass


def check(deadline):
    if time.perf_counter() > deadline:
        raise OutOfTime


def eigenpair(model, omega, start, tol, subspace, cap=np.inf):
    """The modulus of λ₂, and a real vector from which to start the next point."""
    deadline, forward = time.perf_counter() + cap, model.transition(omega).T

    def product(x):
        check(deadline)
        image = forward @ x
        return image - image.mean()

    operator = sla.LinearOperator(forward.shape, product, dtype=float)
    values, vectors = sla.eigs(operator, 1, v0=start, ncv=subspace, tol=tol, maxiter=10**6)
    return abs(values[0]), vectors[:, 0].real + vectors[:, 0].imag


def plain_loop(model, omegas, cold, cap):
    """The usual call: the two largest eigenvalues of P, at the tolerance that is asked of us."""
    deadline, start, rates = time.perf_counter() + cap, cold, []

    def product(x):
        check(deadline)
        return forward @ x

    operator = sla.LinearOperator((model.size, model.size), product, dtype=float)
    for omega in omegas:
        forward = model.transition(omega).T
        values, vectors = sla.eigs(operator, 2, v0=start, tol=ACCURACY, maxiter=10**6)
        rates.append(np.abs(values).min())
        start = (vectors.real + vectors.imag).sum(axis=1)
    return np.array(rates)


def time_plain(model, omegas, cold, rates, cap):
    """The best seconds of the whole loop, and whether it ended within `cap`.

    It runs both ways, since a cold start can take a hundred times longer at one end. One way may
    also follow the wrong branch past a crossing, and then does not count.
    """
    best, arrived, stopped = cap, False, False
    for threads, step in itertools.product(BLAS_THREADS, (-1, 1) * (3 if cap < 2.0 else 1)):
        attempt = functools.partial(plain_loop, model, omegas[::step], cold, best)
        try:
            with threadpool_limits(threads):
                seconds, found = timed(attempt)
        except OutOfTime:
            stopped = True
            continue
        if np.abs(found[::step] - rates).max() <= 10 * ACCURACY:
            best, arrived = min(best, seconds), True
    assert arrived or stopped, "eigs and mmc_fast differ"
    return best, arrived


def time_plain_point(model, omega, start, rate, cap):
    """The best seconds of one step of the plain loop, and whether it ended within `cap`."""
    best, arrived = cap, False
    for threads in BLAS_THREADS:
        try:
            with threadpool_limits(threads):
                seconds, found = timed(functools.partial(plain_loop, model, [omega], start, best))
        except OutOfTime:
            continue
        # A loop that follows the wrong branch is still timed, which can only flatter it.
        assert found[0] <= rate + 10 * ACCURACY, "eigs found a better eigenvalue"
        best, arrived = min(best, seconds), True
    return best, arrived


def time_point(model, omega, start, rate, cap):
    """The best seconds in which ARPACK reaches `rate`, and whether it did so within `cap`."""
    best, arrived, found = cap, False, None
    for threads, subspace in itertools.product(BLAS_THREADS, SUBSPACES):
        with threadpool_limits(threads):
            for tol in TOLERANCES:
                attempt = functools.partial(eigenpair, model, omega, start, tol, subspace, best)
                try:
                    seconds, (found, _) = timed(attempt)
                except OutOfTime:
                    found = None
                    break
                if abs(found - rate) <= ACCURACY:
                    best, arrived = min(best, seconds), True
                    break
    assert arrived or found is None, f"eigs gives {found} and mmc_fast {rate} at omega={omega}"
    return best, arrived
