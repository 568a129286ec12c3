"""MAVLink's checksum, CRC-16/MCRF4XX."""

import binascii

from blimpcore.compat import micropython, ptr8


@micropython.viper
def portable_crc(data: ptr8, start: int, stop: int, extra: int) -> int:
    """The checksum of data[start:stop] followed by the byte `extra`."""
    crc = 0xFFFF
    while start < stop:
        mixed = (data[start] ^ crc) & 0xFF
        mixed ^= (mixed << 4) & 0xFF
        crc = (crc >> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4)
        start += 1
    mixed = (extra ^ crc) & 0xFF
    mixed ^= (mixed << 4) & 0xFF
    return (crc >> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4)


crc = portable_crc

# CPython has the same polynomial in C, with the bits of each byte in the opposite order.
if hasattr(binascii, "crc_hqx"):
    _MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

    def _library_crc(data: ptr8, start: int, stop: int, extra: int) -> int:
        covered = data[start:stop]
        covered.append(extra)
        mirrored = binascii.crc_hqx(covered.translate(_MIRROR), 0xFFFF)
        return _MIRROR[mirrored & 0xFF] << 8 | _MIRROR[mirrored >> 8]

    crc = _library_crc
