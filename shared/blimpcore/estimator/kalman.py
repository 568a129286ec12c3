"""A small error-state Kalman filter whose measurements are single states."""

from blimpcore.compat import micropython


class Kalman:
    """`error` is the correction found so far; its owner applies and clears it."""

    def __init__(self, size: int) -> None:
        self.error = [0.0] * size
        self.P = [[0.0] * size for _ in range(size)]

    def forget(self, i: int, deviation: float) -> None:
        """Drop what is known of state `i`."""
        for j, row in enumerate(self.P):
            row[i] = self.P[i][j] = 0.0
        self.P[i][i] = deviation * deviation
        self.error[i] = 0.0

    @micropython.native
    def couple(self, i: int, j: int, factor: float) -> None:
        """P ← F P Fᵀ for the step: state i += factor · state j."""
        P = self.P
        target, source = P[i], P[j]
        before = target[j]
        for k in range(len(P)):
            if k != i:
                P[k][i] = target[k] = target[k] + factor * source[k]
        target[i] += factor * (before + target[j])

    @micropython.native
    def measure(self, i: int, value: float, variance: float) -> None:
        """Take in a measurement of the error in state `i`."""
        P, error = self.P, self.error
        column = P[i][:]
        inverse = 1.0 / (column[i] + variance)
        surprise = value - error[i]
        kept = variance * inverse
        size = len(P)
        for j in range(size):
            gain = column[j] * inverse
            error[j] += gain * surprise
            row = P[j]
            # The measured row is scaled, not subtracted from: in float32 that would cancel to nothing.
            P[i][j] = row[i] = column[j] * kept
            if j != i:
                for k in range(j, size):
                    if k != i:
                        P[k][j] = row[k] = row[k] - gain * column[k]
                if row[j] < 1e-12:
                    row[j] = 1e-12
