// Exact time per Python function, seen from outside, so the code under test runs unchanged.
// MicroPython calls an object with BLX to its type's `call` slot, with the object in r0.

const RAM_END = 0x20042000;
const FLASH = 0x10000000;
const SLOT_INDEX_CALL = 10; // byte offsets in mp_obj_type_t
const SLOTS = 20;

const isPointer = (word) => !(word & 3) && word >= FLASH && word < RAM_END;
const node = (id) => ({ id, calls: 0, nanos: 0, worst: 0, children: new Map() });

export class Profiler {
  constructor(chip) {
    this.began = new Map(); // for each function, when each of its calls began, in microseconds
    this.chip = chip;
    this.root = node(0);
    this.stack = [];
  }

  /** The stack depth at which the innermost call returns. */
  get watchSP() {
    return this.stack.length ? this.stack.at(-1).sp : RAM_END + 64;
  }

  /** Call after each instruction that rp2040js executed, with that instruction. */
  observe(opcode) {
    const { core, clock } = this.chip;
    if (core.IPSR) return;
    if ((opcode & 0xff87) === 0x4780) {
      if (this.callsObject(core.registers[0], core.PC)) this.enter(core.registers[0]);
      return;
    }
    const returned = (opcode & 0xff00) === 0xbd00 || (opcode & 0xff87) === 0x4700;
    while (returned && this.stack.length) {
      const { sp, back, since, entry } = this.stack.at(-1);
      // A deeper stack is still inside the call; a shallower one has left it by an exception.
      if (core.SP < sp || (core.SP === sp && core.PC !== back)) break;
      entry.calls++;
      entry.nanos += clock.nanos - since;
      entry.worst = Math.max(entry.worst, clock.nanos - since);
      this.stack.pop();
    }
  }

  callsObject(object, target) {
    const { chip } = this;
    const type = isPointer(object) ? chip.readUint32(object) : 0;
    if (!isPointer(type)) return false;
    const slot = chip.readUint8(type + SLOT_INDEX_CALL);
    return slot > 0 && chip.readUint32(type + SLOTS + 4 * (slot - 1)) === target + 1;
  }

  enter(id) {
    const { core, clock } = this.chip;
    const { children } = this.stack.at(-1)?.entry ?? this.root;
    if (!children.has(id)) children.set(id, node(id));
    if (!this.began.has(id)) this.began.set(id, []);
    this.began.get(id).push(clock.nanos / 1000);
    this.stack.push({ entry: children.get(id), sp: core.SP, back: core.LR & ~1, since: clock.nanos });
  }

  /** Forget the totals so far, but not when the calls began. */
  clear(entry = this.root) {
    Object.assign(entry, { calls: 0, nanos: 0, worst: 0 });
    for (const child of entry.children.values()) this.clear(child);
  }

  tree({ id, calls, nanos, worst, children } = this.root) {
    const below = [...children.values()].map((child) => this.tree(child));
    return { id, calls, total_us: nanos / 1000, worst_us: worst / 1000, children: below };
  }
}
