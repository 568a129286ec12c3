"""MAVLink signatures on the board's frames.

pymavlink's own check stores a frame's time stamp before it tests the signature. No checksum covers that
stamp, so one flipped bit on a radio would have every later frame refused as old.
"""

import hashlib
import hmac
import time

EPOCH = 1420070400  # 1 January 2015
SIGNED_FLAG = 1


def timestamp() -> int:
    """The time as signatures count it, in steps of 10 µs."""
    return int((time.time() - EPOCH) * 1e5)


def is_signed(frame: bytes) -> bool:
    return frame[0] == 0xFD and bool(frame[2] & SIGNED_FLAG)


class Verifier:
    def __init__(self, key: bytes) -> None:
        self._key = key
        self.newest = -1
        self.unsigned = self.forged = 0

    def accepts(self, frame: bytes) -> bool:
        if not is_signed(frame):
            self.unsigned += 1
            return False
        if not hmac.compare_digest(hashlib.sha256(self._key + frame[:-6]).digest()[:6], frame[-6:]):
            self.forged += 1
            return False
        stamp = int.from_bytes(frame[-12:-6], "little")
        fresh, self.newest = stamp > self.newest, max(stamp, self.newest)
        return fresh
