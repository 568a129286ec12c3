from blimpctl import load_airship
from blimpctl.sitl.onlooker import Onlooker


def test_sitl_names_what_moves_on_the_bench_and_nothing_in_flight():
    said = []
    onlooker = Onlooker(load_airship("small").engines, said.append)
    script = [
        ([0, 0, 0, 0], False),
        ([1000, 1000, 1500, 1500], False),
        ([1000, 1000, 1500, 2000], False),
        ([1200, 1000, 1500, 2000], False),
        ([1000, 1000, 1500, 2000], False),
        ([1400, 1400, 900, 900], True),
    ]
    for second, (pulses, flying) in enumerate(script):
        for time in (second, second + 0.5):
            onlooker.see(pulses, time, flying)
    assert said == [
        "The servo of engine 2 (right) turns to -45°, to push forward and up.",
        "The motor of engine 1 (left) runs at 20%, and pushes the airship up.",
        "The motor of engine 1 (left) stops.",
    ]
