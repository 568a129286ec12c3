"""Every bundled scenario with every controller, as the table of docs/figures.md.

python -m tools.bench.scenarios [SEED]; the exit status is 1 if tracking misses a target.
"""

import sys

from blimpcore.settings import CONTROLLERS
from blimpctl.sim.run import simulate
from tools.targets import MEAN_SERVO_RATE_RAD_S, WORST_ERROR_M


def main(seed: int) -> int:
    print("Worst error (m) / mean servo rate (rad/s) / energy (J)\n")
    print(f"| scenario | target (m) | {' | '.join(CONTROLLERS)} |\n{'|---' * (2 + len(CONTROLLERS))}|")
    missed = []
    for name, target in WORST_ERROR_M.items():
        scores = [
            score for controller in CONTROLLERS if (score := simulate(name, controller, seed=seed).score)
        ]
        cells = (f"{score.norm:.3f} / {score.servo_rate:.2f} / {score.energy:.0f}" for score in scores)
        print(f"| `{name}` | {target:.2f} | {' | '.join(cells)} |", flush=True)
        restless = name == "paper-exp1" and scores[0].servo_rate >= MEAN_SERVO_RATE_RAD_S
        if scores[0].norm > target or restless:
            missed.append(name)
    print(f"\nTargets missed: {', '.join(missed) or 'none'}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 0))
