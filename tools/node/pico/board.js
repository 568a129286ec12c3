// A Pico around the rp2040js chip: writable flash, a radio on a UART, a USB console,
// a watchdog that resets, and a probe on the PWM registers.

import { Simulator, USBCDC } from 'rp2040js';
import { attach, flash, rom, run } from './thumb.js';
import { Uart } from './uart.js';

const CYCLE_NANOS = 8; // 125 MHz
const FLASH_START = 0x10000000;
const UARTS = [{ page: 0x40034, irq: 20 }, { page: 0x40038, irq: 21 }];
const WATCHDOG_PAGE = 0x40058;
const FUNCTION_PWM = 4;
const SEV = 0xbf40;
// Typical figures for the Pico's W25Q16 flash chip.
const ERASE_NANOS_PER_BYTE = 45e6 / 4096;
const PROGRAM_NANOS_PER_BYTE = 0.4e6 / 256;
const ERASE = 1, PROGRAM = 2, NOTHING = 3;

/** Replace the boot ROM's flash routines by breakpoints: rp2040js has no flash chip to talk to. */
function trapFlashRoutines() {
  const words = new Uint16Array(rom.buffer, 0, rom.length / 2);
  const traps = { RE: ERASE, RP: PROGRAM, IF: NOTHING, EX: NOTHING, FC: NOTHING, CX: NOTHING };
  for (let i = words[0x14 / 2] / 2; words[i]; i += 2) {
    const trap = traps[String.fromCharCode(words[i] & 255, words[i] >> 8)];
    if (trap) words[words[i + 1] >> 1] = 0xbe00 | trap;
  }
}

export class Board {
  constructor({ romImage, flashImage, uart, baud, stock }) {
    rom.set(romImage);
    trapFlashRoutines();
    flash.set(flashImage);
    this.uartIndex = uart;
    this.stock = stock;
    this.wire = { baud, incoming: [], outgoing: [], overruns: 0 };
    this.typed = [];
    this.console = '';
    this.pwmWrites = [];
    this.resets = 0;
    this.epochNanos = 0;
    this.idleNanos = 0;
    this.powerOn();
  }

  get nanos() {
    return this.epochNanos + this.chip.clock.nanos;
  }

  powerOn() {
    const chip = (this.chip = new Simulator().rp2040);
    attach(chip);
    chip.logger = { debug() {}, info() {}, warn() {}, error() {} };
    chip.onBreak = (code) => this.breakpoint(code);
    chip.core.reset();
    chip.core.PC = FLASH_START;
    const { page, irq } = UARTS[this.uartIndex];
    this.uart = chip.peripherals[page] = new Uart(chip, irq, this.wire);
    const watchdog = chip.peripherals[WATCHDOG_PAGE];
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false; // left on, it fires again at the same instant, for ever
      this.resetDue = true;
    };
    this.resetDue = false;
    this.profiler = null;
    this.usbReady = false;
    this.usb = new USBCDC(chip.usbCtrl);
    this.usb.onDeviceConnected = () => (this.usbReady = true);
    this.usb.onSerialData = (data) => (this.console += Buffer.from(data).toString('latin1'));
    this.probePwm();
  }

  probePwm() {
    const { pwm } = this.chip;
    const write = pwm.writeUint32.bind(pwm);
    pwm.writeUint32 = (offset, value) => {
      if (offset < 0xa0 && offset % 0x14 === 0x0c) this.pwmWrites.push(this.nanos / 1000);
      write(offset, value);
    };
  }

  reset() {
    const { reason, scratchData } = this.chip.peripherals[WATCHDOG_PAGE];
    this.epochNanos = this.nanos;
    this.resets++;
    this.powerOn();
    Object.assign(this.chip.peripherals[WATCHDOG_PAGE], { reason, scratchData });
    this.uart.listen();
  }

  breakpoint(code) {
    const { chip } = this;
    const [offset, second, count] = chip.core.registers;
    if (code === ERASE) {
      flash.fill(0xff, offset, offset + second);
      chip.clock.tick(second * ERASE_NANOS_PER_BYTE);
    } else if (code === PROGRAM) {
      for (let i = 0; i < count; i++) flash[offset + i] &= chip.readUint8(second + i);
      chip.clock.tick(count * PROGRAM_NANOS_PER_BYTE);
    } else if (code !== NOTHING) {
      throw new Error(`the firmware stopped at a breakpoint, pc 0x${chip.core.PC.toString(16)}`);
    }
    chip.core.PC = chip.core.LR & ~1;
  }

  /** The pulse width on each GPIO in microseconds, or 0 where there is no signal. */
  pulses() {
    const { gpio, pwm, clkSys } = this.chip;
    return gpio.map((pin, index) => {
      const { csr, cc, timer } = pwm.channels[(index >> 1) & 7];
      if (pin.functionSelect !== FUNCTION_PWM || !(csr & 1)) return 0;
      return ((index & 1 ? cc >>> 16 : cc & 0xffff) * timer.prescaler * 1e6) / clkSys;
    });
  }

  runUntil(endNanos) {
    while (this.usbReady && this.typed.length && !this.usb.txFIFO.full) {
      this.usb.sendSerialByte(this.typed.shift());
    }
    this.uart.listen();
    while (this.nanos < endNanos) {
      const { clock, core } = this.chip;
      const left = Math.min(endNanos - this.nanos, clock.nextAlarm ? clock.nanosToNextAlarm : Infinity);
      if (core.waiting) {
        this.idleNanos += left;
        clock.tick(Math.max(left, 1));
      } else {
        this.execute(Math.ceil(left / CYCLE_NANOS));
      }
      if (this.resetDue) this.reset();
    }
  }

  execute(budget) {
    const { chip, profiler } = this;
    const { clock, core } = chip;
    if (!this.stock && !core.interruptsUpdated && budget > 0) {
      const cycles = run(chip, budget, profiler ? profiler.watchSP : 0);
      clock.tick(cycles * CYCLE_NANOS);
      if (cycles >= budget) return;
    }
    if (core.interruptsUpdated) core.checkForInterrupts();
    const opcode = chip.readUint16(core.PC & ~1);
    const inThread = !core.IPSR;
    if (opcode === SEV) core.eventRegistered = true; // rp2040js omits this
    clock.tick(core.executeInstruction() * CYCLE_NANOS);
    if (inThread) profiler?.observe(opcode);
  }
}
