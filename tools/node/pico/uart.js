// The PL011 UART with its timing. The one in rp2040js sends in no time and never lowers its
// transmit interrupt, which hangs MicroPython.

import { BasePeripheral } from 'rp2040js';

const DR = 0x00, FR = 0x18, IBRD = 0x24, FBRD = 0x28, CR = 0x30;
const IFLS = 0x34, IMSC = 0x38, RIS = 0x3c, MIS = 0x40, ICR = 0x44;
const RX_LEVEL = 1 << 4, TX_LEVEL = 1 << 5, RX_TIMEOUT = 1 << 6;
const DEPTH = 32;
const LEVELS = [4, 8, 16, 24, 28];

export class Uart extends BasePeripheral {
  /** `wire` outlives a reset: { baud, incoming: [], outgoing: [], overruns }. */
  constructor(chip, irq, wire) {
    super(chip, 'UART');
    this.irq = irq;
    this.wire = wire;
    this.registers = { [IFLS]: 0x12 };
    this.rx = [];
    this.tx = [];
    this.raw = 0;
    this.receiving = false;
    this.arrival = chip.clock.createAlarm(() => this.arrive());
    this.departure = chip.clock.createAlarm(() => this.depart());
    this.silence = chip.clock.createAlarm(() => this.rx.length && this.raise(RX_TIMEOUT));
  }

  /** A byte is ten bits on the wire. */
  get byteNanos() {
    return 1e10 / this.wire.baud;
  }

  /** Bytes cross only if the firmware has set the radio's baud rate, to within 3%. */
  get tuned() {
    const divisor = this.registers[IBRD] + this.registers[FBRD] / 64;
    const baud = this.rp2040.clkPeri / (16 * divisor);
    return (this.registers[CR] & 1) === 1 && Math.abs(baud / this.wire.baud - 1) < 0.03;
  }

  get rxLevel() {
    return LEVELS[(this.registers[IFLS] >> 3) & 7];
  }

  /** Start clocking in whatever waits on the wire. */
  listen() {
    if (this.receiving || !this.wire.incoming.length) return;
    this.receiving = true;
    this.arrival.schedule(this.byteNanos);
  }

  arrive() {
    const byte = this.wire.incoming.shift();
    if (this.tuned) {
      if (this.rx.length < DEPTH) this.rx.push(byte);
      else this.wire.overruns++;
      if (this.rx.length >= this.rxLevel) this.raise(RX_LEVEL);
      this.silence.schedule(3.2 * this.byteNanos);
    }
    this.receiving = false;
    this.listen();
  }

  depart() {
    const byte = this.tx.shift();
    if (this.tuned) this.wire.outgoing.push(byte);
    if (this.tx.length === LEVELS[this.registers[IFLS] & 7]) this.raise(TX_LEVEL);
    if (this.tx.length) this.departure.schedule(this.byteNanos);
  }

  raise(bits) {
    this.raw |= bits;
    this.rp2040.setInterrupt(this.irq, (this.raw & this.registers[IMSC]) !== 0);
  }

  lower(bits) {
    this.raw &= ~bits;
    this.raise(0);
  }

  readUint32(offset) {
    const { rx, tx } = this;
    switch (offset) {
      case DR: {
        const byte = rx.shift() ?? 0;
        this.lower((rx.length < this.rxLevel ? RX_LEVEL : 0) | (rx.length ? 0 : RX_TIMEOUT));
        return byte;
      }
      case FR:
        return (
          (tx.length ? 1 << 3 : 1 << 7) |
          (rx.length ? 0 : 1 << 4) |
          (tx.length >= DEPTH ? 1 << 5 : 0) |
          (rx.length >= DEPTH ? 1 << 6 : 0)
        );
      case RIS:
        return this.raw;
      case MIS:
        return this.raw & this.registers[IMSC];
      default:
        return this.registers[offset] ?? 0;
    }
  }

  writeUint32(offset, value) {
    if (offset === ICR) return this.lower(this.rawWriteValue);
    if (offset !== DR) {
      this.registers[offset] = value;
      return this.raise(0);
    }
    if (this.tx.length < DEPTH) this.tx.push(value & 0xff);
    if (this.tx.length === 1) this.departure.schedule(this.byteNanos);
    if (this.tx.length > LEVELS[this.registers[IFLS] & 7]) this.lower(TX_LEVEL);
  }
}
