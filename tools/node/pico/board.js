// A Pico around the rp2040js chip: writable flash, a radio on a UART or a Wi-Fi chip, a USB console,
// a watchdog that resets, and probes on the pins.

import { Simulator, USBCDC } from 'rp2040js';
import { attach, flash, rom, run } from './thumb.js';
import { Uart } from './uart.js';
import { WifiBus } from './wifi.js';

const CYCLE_NANOS = 8; // 125 MHz
const FLASH_START = 0x10000000;
const UARTS = [{ page: 0x40034, irq: 20 }, { page: 0x40038, irq: 21 }];
const WATCHDOG_PAGE = 0x40058;
const IO_PAGE = 0x40014;
const FUNCTION_PWM = 4, FUNCTION_SIO = 5;
const GPIO_OUT = 0x10, GPIO_OE_XOR = 0x2c; // the first and last SIO registers that drive pins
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
  /** `wifiChip` answers a Pico W's transfers to its radio, and is null on a plain Pico. */
  constructor({ romImage, flashImage, uart, baud, stock, missCycles, wifiChip }) {
    rom.set(romImage);
    trapFlashRoutines();
    flash.set(flashImage);
    this.uartIndex = uart;
    this.stock = stock;
    this.missCycles = missCycles;
    this.wifiChip = wifiChip;
    this.wire = { baud, incoming: [], outgoing: [], overruns: 0 };
    this.typed = [];
    this.console = '';
    this.pwmWrites = [];
    this.peakDuties = new Array(30).fill(0);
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
    this.wifi = this.wifiChip && new WifiBus(chip, this.wifiChip);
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
    this.probePins();
  }

  /** Look at the pins after every write that can move one, so that the shortest glitch is seen. */
  probePins() {
    const { pwm, sio, peripherals } = this.chip;
    const probe = (block, matters) => {
      const write = block.writeUint32.bind(block);
      block.writeUint32 = (offset, value) => {
        write(offset, value);
        if (block === pwm && offset < 0xa0 && offset % 0x14 === 0x0c) this.pwmWrites.push(this.nanos / 1000);
        if (!matters(offset)) return;
        this.duties().forEach((duty, pin) => (this.peakDuties[pin] = Math.max(this.peakDuties[pin], duty)));
      };
    };
    probe(pwm, () => true);
    probe(peripherals[IO_PAGE], (offset) => offset < 0xf0);
    probe(sio, (offset) => offset >= GPIO_OUT && offset <= GPIO_OE_XOR);
  }

  reset() {
    const { reason, scratchData } = this.chip.peripherals[WATCHDOG_PAGE];
    this.epochNanos = this.nanos;
    this.resets++;
    this.wifiChip?.(null);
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

  /** The share of the time for which each GPIO is driven high. A pin that is not driven counts as low. */
  duties() {
    const { gpio, pwm, sio } = this.chip;
    return gpio.map((pin, index) => {
      if (pin.functionSelect === FUNCTION_SIO) return ((sio.gpioValue & sio.gpioOutputEnable) >> index) & 1;
      if (pin.functionSelect !== FUNCTION_PWM) return 0;
      const { csr, cc, top } = pwm.channels[(index >> 1) & 7];
      const level = index & 1 ? cc >>> 16 : cc & 0xffff;
      // A slice that is stopped holds its pins as they were, which may be high.
      return csr & 1 ? Math.min(level / (top + 1), 1) : Math.min(level, 1);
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
      if (this.wifi?.busyNanos) clock.tick(this.wifi.takeBusyNanos());
      if (this.resetDue) this.reset();
    }
  }

  execute(budget) {
    const { chip, profiler } = this;
    const { clock, core } = chip;
    if (!this.stock && !core.interruptsUpdated && budget > 0) {
      const cycles = run(chip, budget, profiler ? profiler.watchSP : 0, this.missCycles);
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
