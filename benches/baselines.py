"""The same computation in NumPy and SciPy, as fast as we could make it.

An iterative baseline is given about the loosest tolerance that reaches an L1 error of 1e-9 at that
very point. No user knows that tolerance, and the baseline pays nothing for an error estimate.
"""

import functools
import time

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from workloads import best_time, timed

ACCURACY = 1e-9


def coupling_matrix(name, n_layers):
    joined = (
        1 - np.eye(n_layers) if name == "all" else np.eye(n_layers, k=1) + np.eye(n_layers, k=-1)
    )
    return joined / joined.sum(axis=1, keepdims=True)


def layer_transitions(layer):
    layer = sp.csr_array(layer)
    degrees = layer.sum(axis=1)
    if not degrees.all():
        layer = sp.csr_array(layer + sp.diags_array(1.0 * (degrees == 0)))
    scale = np.repeat(1 / np.where(degrees == 0, 1, degrees), np.diff(layer.indptr))
    return sp.csr_array((layer.data * scale, layer.indices, layer.indptr), shape=layer.shape)


class Model:
    """A and B, assembled once."""

    def __init__(self, layers, coupling, switch=None):
        n_nodes = layers[0].shape[0]
        self.a = sp.csr_array(sp.block_diag([layer_transitions(x) for x in layers], format="csr"))
        moves = sp.csr_array(coupling_matrix(coupling, len(layers)))
        rates = np.ones(n_nodes) if switch is None else switch
        self.b = sp.csr_array(sp.kron(moves, sp.diags_array(rates), format="csr"))
        if switch is not None:
            self.b = self.b + sp.diags_array(np.tile(1 - switch, len(layers)))
        self.size = self.a.shape[0]

    def transition(self, omega):
        return (1 - omega) * self.a + omega * self.b

    def imbalance(self, p, pi):
        return np.linalg.norm(gross_and_net(p, pi)[1].data)


class Skipping(Model):
    """On the present states alone, for undirected layers that are coupled all to all."""

    def __init__(self, layers):
        kept = [np.flatnonzero(np.diff(layer.indptr)) for layer in layers]
        blocks = [layer_transitions(x[own][:, own]) for x, own in zip(layers, kept, strict=True)]
        self.a = sp.csr_array(sp.block_diag(blocks, format="csr"))
        nodes = np.concatenate(kept)
        self.size, others = len(nodes), np.bincount(nodes)[nodes] - 1
        belongs = sp.csr_array((np.ones(self.size), (np.arange(self.size), nodes)))
        switches = belongs @ belongs.T - sp.diags_array(1.0 * (others > 0))
        self.b = sp.csr_array(sp.diags_array(1 / np.maximum(others, 1)) @ switches)


class Teleporting(Model):
    """With jumps, which stay of rank one in each layer."""

    def __init__(self, layers, coupling, teleport):
        super().__init__(layers, coupling)
        self.a.data *= 1 - teleport
        self.teleport, self.n_layers = teleport, len(layers)

    def transition(self, omega):
        jump = (1 - omega) * self.teleport * self.n_layers / self.size
        return WithJumps(super().transition(omega), jump, self.n_layers, omega)

    def imbalance(self, p, pi):
        """The squares of Δ = S + jump (π_p − π_q), where S is the net flow along edges."""
        by_layer = pi.reshape(self.n_layers, -1)
        leaving = (1 - p.omega) * ((1 - self.teleport) * pi - pi @ self.a)
        jumps = 2 * by_layer.shape[1] ** 2 * by_layer.var(axis=1).sum()
        edges = super().imbalance(p.edges, pi) ** 2
        return np.sqrt(edges + 4 * p.jump * (pi @ leaving) + p.jump**2 * jumps)


class WithJumps:
    """`edges`, and a probability `jump` between any two states of one layer."""

    def __init__(self, edges, jump, n_layers, omega):
        self.edges, self.jump, self.n_layers, self.omega = edges, jump, n_layers, omega
        self.shape, forward = edges.shape, edges.T

        def product(x):
            landing = jump * x.reshape(n_layers, -1).sum(axis=1, keepdims=True)
            return ((forward @ x).reshape(n_layers, -1) + landing).ravel()

        self.T = sla.LinearOperator(self.shape, product, dtype=float)

    def diagonal(self):
        return self.edges.diagonal() + self.jump


def gross_and_net(p, pi):
    scaled = p.data * np.repeat(pi, np.diff(p.indptr))
    gross = sp.csr_array((scaled, p.indices, p.indptr), shape=p.shape)
    return gross, gross - gross.T


def bicgstab(p, start, tol):
    """With a Jacobi preconditioner, on the singular but consistent system for the correction."""
    forward, inverse = p.T, 1 / (1 - p.diagonal())
    operator = sla.LinearOperator(p.shape, lambda x: x - forward @ x, dtype=float)
    jacobi = sla.LinearOperator(p.shape, lambda x: inverse * x, dtype=float)
    # SciPy's test for breakdown is absolute, so the system is scaled up.
    scale = 1e8 / np.linalg.norm(start)
    b = -scale * (operator @ start)
    return (
        start
        + sla.bicgstab(operator, b, rtol=0, atol=1e8 * tol, M=jacobi, maxiter=20_000)[0] / scale
    )


def arpack(p, start, tol):
    return sla.eigs(p.T, k=1, which="LR", v0=start, tol=tol)[1][:, 0].real


def factorise(matrix):
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0}
    return sla.splu(matrix, **options, options={"SymmetricMode": True})


def superlu(p, start, tol):
    edges = p.edges if isinstance(p, WithJumps) else p
    laplacian = sp.csc_array((sp.eye_array(p.shape[0], format="csr") - edges).T)
    if edges is p:
        factor = factorise(laplacian[:-1, :-1])
        return np.append(factor.solve(-laplacian[:-1, [-1]].toarray().ravel()), 1.0)
    # The visits between two jumps, from each layer; then the chain of the layers jumped in.
    landing = np.repeat(np.eye(p.n_layers), p.shape[0] // p.n_layers, axis=0)
    visits = factorise(laplacian).solve(landing)
    values, vectors = np.linalg.eig(landing.T @ visits)
    return visits @ vectors[:, np.argmax(values.real)].real


def dense_eig(p, start, tol):
    values, vectors = np.linalg.eig(p.T.toarray())
    return vectors[:, np.argmax(values.real)].real


METHODS = {"BiCGStab": bicgstab, "ARPACK": arpack, "SuperLU": superlu, "dense eig": dense_eig}
DIRECT = ("SuperLU", "dense eig")


def time_point(method, model, omega, start, truth, with_imbalance=True):
    """The best time in which `method` gets within ACCURACY of `truth`, which checks both.

    It is infinite if the method breaks down.
    """

    def solve(tol):
        p = model.transition(omega)
        pi = METHODS[method](p, start, tol)
        pi /= pi.sum()
        return pi, model.imbalance(p, pi) if with_imbalance else None

    # The error is about proportional to the tolerance, so a few trials bracket the loosest one.
    tol, best = 1e-9, None
    for _ in range(6):
        seconds, (pi, imbalance) = timed(functools.partial(solve, tol))
        error = np.abs(pi - truth).sum()
        if error <= ACCURACY:
            if best or error > 0.2 * ACCURACY or method in DIRECT:
                again = best_time(functools.partial(solve, tol), 4 if seconds < 0.1 else 1)
                return min(seconds, again), imbalance
            best = seconds, imbalance
        elif best:
            return best
        if not np.isfinite(error):
            return np.inf, np.nan
        tol *= min(0.6 * ACCURACY / max(error, 1e-16), 30)
    if best:
        return best
    raise AssertionError(f"{method} and mmc_fast differ by {error:.1e} at omega={omega}")


def time_power(model, omega, start, truth, cap):
    """Power iteration that is told when it has arrived: its seconds, and whether it did."""
    began = time.perf_counter()
    p, pi = model.transition(omega), start
    forward = p.T
    while np.abs(pi - truth).sum() > ACCURACY:
        if time.perf_counter() - began > cap:
            return cap, False
        for _ in range(10):
            pi = forward @ pi
    model.imbalance(p, pi)
    return time.perf_counter() - began, True
