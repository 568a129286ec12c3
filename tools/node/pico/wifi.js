// A Pico W's bus to its Wi-Fi chip. The driver sends each transfer through two DMA channels and a PIO
// program. Here the transfer is taken whole at the DMA, and the processor waits as long as the wire would take.

import { BasePeripheral } from 'rp2040js';

const PIO_PAGES = [0x50200, 0x50300];
const FSTAT = 0x04, FDEBUG = 0x08, TXF0 = 0x10;
const FIFOS_EMPTY = 0x0f000f00, TX_STALLED = 0x0f000000;
const PIN_DATA = 24, PIN_SELECT = 25;
const BIT_NANOS = 32; // the bus runs at a quarter of the processor's clock

/** A PIO block that has always just finished. */
class IdlePio extends BasePeripheral {
  readUint32(offset) {
    return offset === FSTAT ? FIFOS_EMPTY : offset === FDEBUG ? TX_STALLED : 0;
  }

  writeUint32() {}
}

const isPio = (address) => PIO_PAGES.includes(address >>> 12);

export class WifiBus {
  /** `answer(sent)` gives { reply, waiting }: the chip's bytes, and whether it now has a packet for the board. */
  constructor(chip, answer) {
    this.chip = chip;
    this.answer = answer;
    this.busyNanos = 0;
    this.reply = Buffer.alloc(0);
    this.waiting = false;
    for (const page of PIO_PAGES) chip.peripherals[page] = new IdlePio(chip, 'PIO');
    for (const channel of chip.dma.channels) {
      const start = channel.start.bind(channel);
      channel.start = () => (isPio(channel.writeAddr) || isPio(channel.readAddr) ? this.move(channel) : start());
    }
    chip.gpio[PIN_SELECT].addListener(() => this.signal(this.waiting));
  }

  move({ readAddr, writeAddr, transCountReload }) {
    const { chip } = this;
    const count = 4 * transCountReload;
    this.busyNanos += 8 * count * BIT_NANOS;
    if (isPio(writeAddr) && (writeAddr & 0xff0) === TXF0) {
      const sent = Buffer.from(Array.from({ length: count }, (_, i) => chip.readUint8(readAddr + i)));
      ({ reply: this.reply, waiting: this.waiting } = this.answer(sent));
    } else {
      for (let i = 0; i < count; i++) chip.writeUint8(writeAddr + i, this.reply[i] ?? 0);
    }
  }

  /** Between transfers, the chip raises the data line while it has a packet. */
  signal(waiting) {
    const { gpio } = this.chip;
    this.waiting = waiting;
    gpio[PIN_DATA].setInputValue(waiting && gpio[PIN_SELECT].outputValue);
  }

  takeBusyNanos() {
    const nanos = this.busyNanos;
    this.busyNanos = 0;
    return nanos;
  }
}
