"""Files that the first release's `blimpctl init` wrote. They must load for ever, so never edit them."""

from pathlib import Path

from blimpctl import load_airship, load_scenario

DATA = Path(__file__).with_name("data")


def picked(section, keys):
    return [getattr(section, key) for key in keys.split()]


def test_the_airship():
    airship = load_airship(DATA / "v1.toml")
    assert picked(airship, "version name battery") == [1, "v1", None]
    assert picked(airship.envelope, "length_m diameter_m") == [3.35, 1.66]
    assert picked(airship.mass, "heaviness_g centre_of_mass_m") == [0, (0, 0, 0.2)]
    assert [(e.name, e.position_m, e.esc.pin, e.servo.pin) for e in airship.engines] == [
        ("front-left", (0.6, -0.9, 0), 2, 6),
        ("front-right", (0.6, 0.9, 0), 3, 7),
        ("rear-left", (-0.6, -0.9, 0), 4, 8),
        ("rear-right", (-0.6, 0.9, 0), 5, 9),
    ]
    # Only the first engine states every key; the others rely on the defaults.
    for engine in airship.engines:
        assert picked(engine, "max_thrust_n reversible lag_s") == [1.5, False, 0.1]
        assert picked(engine, "tilt_range_deg tilt_rate_rad_s") == [(-135, 135), 6]
        assert picked(engine.esc, "min_us max_us reversed rate_hz") == [1000, 2000, False, 50]
        assert picked(engine.servo, "min_us centre_us max_us reversed") == [500, 1500, 2500, False]
    assert (airship.control.controller, airship.estimator.latency_s) == ("tracking", 0.05)
    assert airship.board.type == "pico"
    assert picked(airship.link, "kind uart tx_pin rx_pin baud signed") == ["serial", 0, 0, 1, 115200, False]
    assert picked(airship.pose, "source axes units") == ["sim", "z-up", "m"]
    assert picked(airship.safety, "fence_min_m fence_max_m") == [(-10, -10, -5), (10, 10, 2)]
    assert picked(airship.safety, "coast_s floor_z_m") == [1.8, 0]


def test_the_scenario():
    scenario = load_scenario(DATA / "v1-scenario.toml")
    assert scenario.airship == load_airship(DATA / "v1.toml")
    assert picked(scenario, "version name flights seed duration_s score_after_s") == [1, "v1", 4, 0, 120, 40]
    assert picked(scenario.mission, "kind start_m radius_m turn") == ["circle", (0, 0, -1.5), 2, "right"]
    assert picked(scenario.mission, "speed_m_s laps") == [0.15, 1]
    assert picked(scenario.start, "behind_m spread_m yaw_spread_rad lead_in") == [0.6, 0.3, 0.5, True]
    assert picked(scenario.sensors, "rate_hz position_noise_m velocity") == [100, 0.001, "none"]
    assert picked(scenario.radio, "delay_s loss") == [0.05, 0]
    assert picked(scenario.wind, "speed_m_s gust_m_s") == [0, 0]
    assert picked(scenario.truth, "heaviness_g mass_scale drag_scale thrust_scale") == [(0,), 1, 1, 1]
