"""Runs on the emulated Pico: the law and the allocation, unrolled and in generic matrices."""

from blimpcore.allocation import Allocator
from blimpcore.checks.simplified import SimplifiedAirship
from blimpcore.law import SlidingModeLaw
from blimpcore.maths.matrix_forms import MatrixAllocator, MatrixLaw

law = SlidingModeLaw()
allocator = Allocator(((0.6, -0.9, 0.0), (0.6, 0.9, 0.0), (-0.6, -0.9, 0.0), (-0.6, 0.9, 0.0)))
matrix_law, matrix_allocator = MatrixLaw(law), MatrixAllocator(allocator)

p, p_ref, v_ref = (1.1, -0.4, -1.3), (1.4, -0.3, -1.35), (0.1, 0.03, -0.01)
R = SimplifiedAirship(p, (0.98, 0.02, -0.03, 0.19)).R
gamma = (0.11, 0.01, -0.02, 0.004, -0.006, 0.03)


def bench_unrolled() -> None:
    allocator.forces(law.wrench(p, R, gamma, p_ref, v_ref))


def bench_matrices() -> None:
    matrix_allocator.forces(matrix_law.wrench(p, R, gamma, p_ref, v_ref))
