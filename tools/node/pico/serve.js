// Drives one emulated Pico for tools/pico/emulator.py: a JSON request a line in, a reply a line out.
// Emulated time moves only inside a request, so a run repeats exactly however busy the host is.
// A Pico W's Wi-Fi chip is modelled on the Python side, which is asked about each transfer in mid-run.

import { readFileSync, readSync, writeSync } from 'node:fs';
import { Board } from './board.js';
import { HeapWatch } from './heap.js';
import { Profiler } from './profiler.js';

const SLICE_NANOS = 1e6;
const chunk = Buffer.alloc(1 << 16);
let unread = '';

function receive() {
  while (!unread.includes('\n')) {
    const count = readSync(0, chunk);
    if (!count) process.exit();
    unread += chunk.toString('latin1', 0, count);
  }
  const end = unread.indexOf('\n');
  const line = unread.slice(0, end);
  unread = unread.slice(end + 1);
  return JSON.parse(line);
}

function send(message) {
  const line = Buffer.from(JSON.stringify(message) + '\n');
  for (let sent = 0; sent < line.length; ) sent += writeSync(1, line, sent);
}

/** Null in place of the bytes means that the chip has lost its power. */
function wifiChip(sent) {
  send({ transfer: sent && sent.toString('hex') });
  const { reply, waiting } = receive();
  return { reply: Buffer.from(reply, 'hex'), waiting };
}

const { rom, flash, wifi, ...options } = JSON.parse(process.argv[2]);
const images = { romImage: readFileSync(rom), flashImage: readFileSync(flash) };
const board = new Board({ ...images, ...options, wifiChip: wifi ? wifiChip : null });
let end = 0;
let heap = null;
let profile = null;
console.warn = () => {}; // rp2040js warns of each access to the second core, which it lacks

const commands = {
  run({ micros, radio, typed, until, waiting }) {
    for (const byte of Buffer.from(radio, 'hex')) board.wire.incoming.push(byte);
    for (const byte of Buffer.from(typed, 'hex')) board.typed.push(byte);
    board.wifi?.signal(waiting);
    board.peakDuties = board.duties();
    // A write to flash overshoots the end. The next runs wait for it, so that the two clocks stay together.
    end = Math.min(end, board.nanos) + micros * 1000;
    while (board.nanos < end && !(until && board.console.includes(until))) {
      board.runUntil(Math.min(end, board.nanos + SLICE_NANOS));
      heap?.sample(board.chip, board.nanos / 1000);
    }
    const reply = {
      time_us: Math.min(end, board.nanos) / 1000,
      idle_us: board.idleNanos / 1000,
      radio: Buffer.from(board.wire.outgoing.splice(0)).toString('hex'),
      console: board.console,
      pulses: board.pulses(),
      duties: board.duties(),
      peak_duties: board.peakDuties,
      pwm_writes: board.pwmWrites.splice(0),
      backlog: board.wire.incoming.length,
      overruns: board.wire.overruns,
      resets: board.resets,
    };
    board.console = '';
    return reply;
  },
  watchHeap() {
    heap = new HeapWatch();
    return {};
  },
  heap() {
    return { size: heap.size, collections: heap.collections };
  },
  startProfile() {
    profile = board.profiler = new Profiler(board.chip);
    return {};
  },
  clearProfile() {
    profile.clear();
    return {};
  },
  profile() {
    return profile.tree();
  },
  stopProfile() {
    board.profiler = null;
    return {};
  },
  callTimes({ id }) {
    return { began_us: profile.began.get(id) ?? [] };
  },
  raisePin({ pin }) {
    board.chip.gpio[pin].setInputValue(true);
    return {};
  },
  reset() {
    board.reset();
    return {};
  },
};

for (;;) {
  const request = receive();
  send(commands[request.command](request));
}
