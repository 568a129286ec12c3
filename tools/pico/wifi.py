"""A Pico W's Wi-Fi chip, as rp2040py models it, on a network that exists only in memory."""

import struct

from rp2040py.external.cyw43 import bus, nat, net

DESKTOP_PORT = 50000


def _swapped(data: bytes) -> bytes:
    """Until the driver asks for 32-bit words, the two bytes of each half of a word change places."""
    return bytes(data[index ^ 1] for index in range(len(data)))


class _AlignedBus(bus.GSPIBus):
    """The driver counts on two bytes of padding before an event, as before data. Without them it faults."""

    def queue_rx_packet(self, data: bytes) -> None:
        if data[5] == bus.ASYNCEVENT_HEADER:
            size, header = len(data) + 2, bytearray(data[: bus.SDPCM_HEADER_LEN] + bytes(2))
            header[:4], header[7] = struct.pack("<HH", size, size ^ 0xFFFF), len(header)
            data = bytes(header) + data[bus.SDPCM_HEADER_LEN :]
        super().queue_rx_packet(data)


class WifiChip:
    """The access point is also the desktop: it answers ARP and DHCP, and sends and receives UDP."""

    def __init__(self, udp_port: int) -> None:
        self.heard = b""  # what the board has sent to the desktop
        self._udp_port = udp_port
        self.power_on()

    def power_on(self) -> None:
        self._chip = _AlignedBus()
        self._chip.nat_bridge = self  # type: ignore[assignment]
        self._whole_words = False
        self._board_mac: bytes | None = None

    @property
    def waiting(self) -> bool:
        """Whether the chip has a packet for the board."""
        status = self._chip.read_register(bus.BUS_FUNCTION, bus.SPI_STATUS_REGISTER, 4)
        return bool(status & bus.STATUS_F2_PKT_AVAILABLE)

    def transfer(self, sent: bytes) -> bytes:
        """One command on the bus. Returns what the chip clocks back."""
        order = bytes if self._whole_words else _swapped
        sent = order(sent)
        command = int.from_bytes(sent[:4], "little")
        function, address, size = command >> 28 & 3, command >> 11 & 0x1FFFF, command & 0x7FF
        if command >> 31:
            value = int.from_bytes(sent[4 : 4 + size], "little")
            self._chip.write_register(function, address, size, value)
            if (function, address) == (bus.BUS_FUNCTION, bus.SPI_BUS_CONTROL):
                self._whole_words = bool(value & bus.WORD_LENGTH_32)
            return b""
        delay = bus.CYW43_BACKPLANE_READ_PAD_LEN_BYTES if function == bus.BACKPLANE_FUNCTION else 0
        value = self._chip.read_register(function, address, size)
        return order(bytes(delay) + value.to_bytes(size + -size % 4, "little"))

    def send(self, datagram: bytes) -> None:
        """From the desktop. It is lost if the board has not joined yet."""
        if self._board_mac:
            ends = (nat.GATEWAY_IP, nat.GUEST_IP)
            packet = net.pack_ipv4(
                *ends, net.IP_PROTO_UDP, net.pack_udp(*ends, DESKTOP_PORT, self._udp_port, datagram)
            )
            frame = net.pack_ethernet(self._board_mac, nat.GATEWAY_MAC, net.ETHERTYPE_IPV4, packet)
            self._chip.queue_rx_ethernet_frame(frame)

    def handle_outbound_ethernet_frame(self, data: bytes) -> None:
        """Called by the chip's model."""
        frame = net.parse_ethernet(data)
        if frame is None:
            return
        if reply := nat.ArpResponder().maybe_handle(frame) or nat.DhcpServer().maybe_handle(frame):
            self._board_mac = frame.src_mac
            self._chip.queue_rx_ethernet_frame(reply)
            return
        packet = net.parse_ipv4(frame.payload) if frame.ethertype == net.ETHERTYPE_IPV4 else None
        datagram = net.parse_udp(packet.payload) if packet and packet.proto == net.IP_PROTO_UDP else None
        if datagram and datagram.dst_port == DESKTOP_PORT:
            self.heard += datagram.payload

    def reset(self) -> None:
        """Called by the chip's model when the board leaves the network."""
        self._board_mac = None
