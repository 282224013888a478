"""Closed forms that know nothing of calor: a stack of equal plates, and a slab after a flash."""
import numpy as np


def inverse_laplace(transform, time, terms=16):
    """Along Talbot's contour, with the fixed parameters of Abate and Valko (2004)."""
    radius, angles = 2 * terms / (5 * time), np.pi * np.arange(1, terms) / terms
    cotangents = 1 / np.tan(angles)
    points = np.multiply.outer(np.append(1, angles * (cotangents + 1j)), radius)
    weights = np.append(0.5, 1 + 1j * (angles + (angles * cotangents - 1) * cotangents))
    return radius / terms * sum((weight * np.exp(point * time) * transform(point)).real
                                for point, weight in zip(points, weights))


class Plates:
    """Layers of (thickness, conductivity, capacity[, share of lateral flow]), cooled at the last one's far face."""

    def __init__(self, size, layers, film, modes=60):
        self.size, self.layers, self.film = size, layers, film
        self.waves = [np.pi * np.arange(modes) / side for side in size]

    def means(self, box):
        """Of each cosine over (left, right, bottom, top)."""
        return np.outer(*(np.cos(waves * (low + high) / 2) * np.sinc(waves * (high - low) / 2 / np.pi)
                          for waves, low, high in zip(self.waves, box[::2], box[1::2])))

    def amplitudes(self, sources, s=0):
        """[mode, mode, face], for sources of (layer, box, watts), in the Laplace domain."""
        squares, count = np.add.outer(self.waves[0] ** 2, self.waves[1] ** 2), len(self.layers) + 1
        matrix, flux = np.zeros((*squares.shape, count, count), complex), np.zeros((*squares.shape, count, 1))
        for face, (thickness, conductivity, capacity, *lateral) in enumerate(self.layers):
            rate = np.sqrt(squares * np.prod(lateral) + s * capacity / conductivity + 1e-6 + 0j)
            decay = np.exp(-rate * thickness)
            link = conductivity * rate / (1 - decay ** 2)
            for own, other in ((face, face + 1), (face + 1, face)):
                matrix[..., own, own] += link * (1 + decay ** 2)
                matrix[..., own, other] -= link * 2 * decay
        matrix[..., -1, -1] += self.film
        norms = np.outer(*(np.where(waves > 0, 2, 1) / side for waves, side in zip(self.waves, self.size)))
        for layer, box, watts in sources:
            flux[..., layer, 0] += watts * norms * self.means(box)
        return np.linalg.solve(matrix, flux)[..., 0]

    def rises(self, sources, places, time=None):
        """The mean over each (layer, box): in the steady state, or so long after the sources were turned on."""
        def at(s):
            amplitudes = self.amplitudes(sources, s)
            return np.array([(amplitudes[..., layer] * self.means(box)).sum() for layer, box in places])

        return at(0).real if time is None else inverse_laplace(lambda s: at(s) / s, time)


def flash(times, k, h, energy, thickness=0.002, capacity=3.0e6, pulse=0.001):
    """The rise of the rear face, with both faces cooled, after a pulse that dies away as exp(-t / pulse)."""
    def rear(s):
        link = k * np.sqrt(s * capacity / k)
        decay = np.exp(-link / k * thickness)
        return energy / (1 + s * pulse) * 2 * link * decay / ((link + h) ** 2 - (link - h) ** 2 * decay ** 2)

    return inverse_laplace(rear, np.asarray(times))
