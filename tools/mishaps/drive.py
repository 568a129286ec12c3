"""Motors and servos that fail, and wires in the wrong place."""

import math
from collections.abc import Callable

from blimpctl.config.drive import servo_groups
from tools.mishaps.trial import Trial


def dead_motor(trial: Trial) -> None:
    trial.culprits = [trial.random.randrange(len(trial.engines))]
    trial.world.engines.kill(trial.culprits[0])


def stuck_servo(hard_over: bool) -> Callable[[Trial], None]:
    def disturb(trial: Trial) -> None:
        groups = servo_groups(trial.engines)
        servo = trial.random.randrange(len(groups))
        trial.culprits = groups[servo]
        stop = trial.random.choice(trial.engines[groups[servo][0]].tilt_limits)
        trial.world.engines.jam(servo, stop if hard_over else None)

    return disturb


def swapped_motors(trial: Trial) -> None:
    trial.culprits = a, b = trial.random.sample(range(len(trial.engines)), 2)
    trial.rewire = _swapping(a, b)


def swapped_servo(trial: Trial) -> None:
    """With any other output."""
    count, groups = len(trial.engines), servo_groups(trial.engines)
    owners = [[index] for index in range(count)] + groups
    a = trial.random.randrange(count, len(owners))
    b = trial.random.choice([n for n in range(len(owners)) if n != a])
    trial.culprits = owners[a] + owners[b]
    trial.rewire = _swapping(a, b)


def _swapping(a: int, b: int) -> Callable[[list[int]], list[int]]:
    return lambda pulses: [pulses[{a: b, b: a}.get(n, n)] for n in range(len(pulses))]


def reversed_output(trial: Trial) -> None:
    """A servo, or a motor that runs both ways."""
    count, groups = len(trial.engines), servo_groups(trial.engines)
    both_ways = [index for index, engine in enumerate(trial.engines) if engine.reversible]
    channel = trial.random.choice(both_ways + [count + n for n in range(len(groups))])
    trial.culprits = [channel] if channel < count else groups[channel - count]
    trial.rewire = lambda pulses: [3000 - pulse if n == channel else pulse for n, pulse in enumerate(pulses)]


def no_power(trial: Trial) -> None:
    for motor in range(len(trial.engines)):
        trial.world.engines.kill(motor)


def stuck_motor(at_full: bool) -> Callable[[Trial], None]:
    """It stays at the throttle that it had, or jumps to full, as with a driver that has shorted."""

    def disturb(trial: Trial) -> None:
        trial.culprits = [motor] = [trial.random.randrange(len(trial.engines))]
        stuck = trial.engines[motor].esc.max_us if at_full else trial.board.pulses[motor]
        trial.rewire = lambda pulses: [*pulses[:motor], stuck, *pulses[motor + 1 :]]

    return disturb


def slipped_servo(trial: Trial) -> None:
    """Its horn jumps by 30° to 60° of the engine's tilt."""
    groups, count = servo_groups(trial.engines), len(trial.engines)
    servo = trial.random.randrange(len(groups))
    trial.culprits, engine = groups[servo], trial.engines[groups[servo][0]]
    (low, high), ends = engine.tilt_limits, engine.servo
    slip = trial.random.choice([-1, 1]) * math.radians(trial.random.uniform(30, 60))
    by = round(slip * (ends.max_us - ends.min_us) / (high - low))
    trial.rewire = lambda pulses: [
        min(max(pulse + by, ends.min_us), ends.max_us) if n == count + servo else pulse
        for n, pulse in enumerate(pulses)
    ]
