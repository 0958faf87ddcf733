"""Dense curves in ω, and a search for their peaks that shares nothing with the package."""

import numpy as np
import reference

GRID = 1 / (1 + np.exp(-np.linspace(-16, 16, 321)))


def imbalance_curve(layers, inter=None):
    a, b = reference.parts(layers, inter)

    def curve(omega):
        p = (1 - omega) * a + omega * b
        return np.linalg.norm(reference.net_flow(p, reference.gth(p)))

    return curve


def argmax(curve):
    """Zooms in on the highest of many points."""
    points = GRID
    for _ in range(12):
        best = int(np.argmax([curve(omega) for omega in points]))
        omega = points[best]
        points = np.linspace(points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)], 9)
    return omega
