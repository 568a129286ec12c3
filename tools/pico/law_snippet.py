"""Runs on the emulated Pico: the law and the allocation, unrolled and in generic matrices."""

import random

from blimpcore.allocation import Allocator
from blimpcore.checks.simplified import SimplifiedAirship
from blimpcore.law import SlidingModeLaw
from blimpcore.maths.matrix_forms import MatrixAllocator, MatrixLaw

law = SlidingModeLaw()
level = Allocator(((0.6, -0.9, 0.0), (0.6, 0.9, 0.0), (-0.6, -0.9, 0.0), (-0.6, 0.9, 0.0)))
uneven = Allocator(((0.7, -0.8, 0.1), (0.5, 0.9, 0.3), (-0.6, -1.0, -0.2), (-0.8, 0.7, 0.25)))
matrix_law, matrix_allocator = MatrixLaw(law), MatrixAllocator(uneven)


def numbers(count: int) -> tuple:
    return tuple(random.uniform(-1, 1) for _ in range(count))


def prepare() -> tuple:
    """A new state before each call, which is not timed."""
    return numbers(3), SimplifiedAirship(numbers(3), numbers(4)).R, numbers(6), numbers(3), numbers(3)


random.seed(1)


def bench_level(p: tuple, R: tuple, gamma: tuple, p_ref: tuple, v_ref: tuple) -> None:
    level.forces(law.wrench(p, R, gamma, p_ref, v_ref))


def bench_uneven(p: tuple, R: tuple, gamma: tuple, p_ref: tuple, v_ref: tuple) -> None:
    uneven.forces(law.wrench(p, R, gamma, p_ref, v_ref))


def bench_matrices(p: tuple, R: tuple, gamma: tuple, p_ref: tuple, v_ref: tuple) -> None:
    matrix_allocator.forces(matrix_law.wrench(p, R, gamma, p_ref, v_ref))
