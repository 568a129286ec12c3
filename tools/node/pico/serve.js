// Drives one emulated Pico for tools/pico/emulator.py: a JSON request a line in, a reply a line out.
// Emulated time moves only inside a request, so a run repeats exactly however busy the host is.

import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Board } from './board.js';
import { Profiler } from './profiler.js';

const [romPath, flashPath, uart, baud, core] = process.argv.slice(2);
const board = new Board({
  romImage: readFileSync(romPath),
  flashImage: readFileSync(flashPath),
  uart: Number(uart),
  baud: Number(baud),
  stock: core === 'stock',
});
const SLICE_NANOS = 1e6;
console.warn = () => {}; // rp2040js warns of each access to the second core, which it lacks

const commands = {
  run({ micros, radio, typed, until }) {
    for (const byte of Buffer.from(radio, 'hex')) board.wire.incoming.push(byte);
    for (const byte of Buffer.from(typed, 'hex')) board.typed.push(byte);
    const end = (Math.floor(board.nanos / 1000) + micros) * 1000;
    while (board.nanos < end && !(until && board.console.includes(until))) {
      board.runUntil(Math.min(end, board.nanos + SLICE_NANOS));
    }
    const reply = {
      time_us: board.nanos / 1000,
      idle_us: board.idleNanos / 1000,
      radio: Buffer.from(board.wire.outgoing.splice(0)).toString('hex'),
      console: board.console,
      pulses: board.pulses(),
      pwm_writes: board.pwmWrites.splice(0),
      backlog: board.wire.incoming.length,
      overruns: board.wire.overruns,
      resets: board.resets,
    };
    board.console = '';
    return reply;
  },
  startProfile({ collector }) {
    board.profiler = new Profiler(board.chip, collector);
    return {};
  },
  stopProfile() {
    const { profiler } = board;
    board.profiler = null;
    return profiler ? { ...profiler.tree(), free: profiler.free } : {};
  },
  raisePin({ pin }) {
    board.chip.gpio[pin].setInputValue(true);
    return {};
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  process.stdout.write(JSON.stringify(commands[request.command](request)) + '\n');
}
