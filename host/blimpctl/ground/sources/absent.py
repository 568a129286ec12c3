"""No tracker at all, for flight by hand."""

import time

from blimpctl.ground.sources.base import Sample


class NoSource:
    def read(self, timeout: float) -> Sample | None:
        time.sleep(timeout)
        return None

    def problem(self) -> str:
        return 'the pose source is "none", so the airship can be flown only by hand'

    def close(self) -> None:
        pass
