import random
from types import SimpleNamespace

from blimpboard.flight.stillness import Stillness


def test_noise_does_not_answer_for_a_position_that_froze_at_the_edge_of_the_band():
    stillness, gauss = Stillness(), random.Random(0).gauss
    stillness.forget()
    stillness.restart([0.0] * 6)
    seen = SimpleNamespace(fast=[0.0] * 6, rates=[0.0] * 6, noise=0.001, samples=50, pose=(1.0, 0.0, 0.0))
    assert not stillness.check(seen, 1.5, 0.2, True, False)  # the anchor is taken here; the band is 6 mm
    seen.pose = (1.0055, 0.0, 0.0)
    for step in range(25):
        seen.fast[0] = 0.02 * step  # the engines push ever harder
        if stillness.check(seen, 1.5, 0.2, True, False):
            break
        seen.pose = (1.0055 + gauss(0, 0.001) * (step > 1), 0.0, 0.0)
    assert step < 20
