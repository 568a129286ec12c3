"""MAVLink's checksum on CPython, which has its polynomial in C, with each byte's bits in the other order."""

from binascii import crc_hqx

_MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def library_crc(data: bytearray, start: int, stop: int, extra: int) -> int:
    covered = data[start:stop]
    covered.append(extra)
    mirrored = crc_hqx(covered.translate(_MIRROR), 0xFFFF)
    return _MIRROR[mirrored & 0xFF] << 8 | _MIRROR[mirrored >> 8]
