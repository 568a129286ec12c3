// MicroPython's heap, read from outside: gc.mem_alloc() would cost the board 7 ms.

const RAM = 0x20000000;
const BLOCK_BYTES = 16;

/**
 * The allocation table, which has two bits a block. Its descriptor is five words: the table, its
 * length, the finaliser table just after it, and the two ends of a pool four blocks to each of its bytes.
 */
function findTable({ sram }) {
  const words = new Uint32Array(sram.buffer, sram.byteOffset, sram.length / 4);
  for (let i = 0; i + 5 <= words.length; i++) {
    const [table, length, finalisers, start, end] = words.subarray(i, i + 5);
    const adjacent = table >= RAM && finalisers - table - length >= 0 && finalisers - table - length <= 1;
    if (length > 256 && adjacent && end - start === 4 * BLOCK_BYTES * length) {
      return sram.subarray(table - RAM, table - RAM + length);
    }
  }
  return null;
}

/** Sampled every millisecond, it notes what each collection found in use and what it left. */
export class HeapWatch {
  constructor() {
    this.collections = [];
    this.chip = null;
  }

  sample(chip, micros) {
    if (chip !== this.chip || !this.table) {
      Object.assign(this, { chip, table: findTable(chip), used: 0, before: 0 });
      if (!this.table) return;
    }
    let blocks = 0, marked = 0;
    for (const byte of this.table) {
      const taken = (byte | (byte >> 1)) & 0x55;
      blocks += (taken & 1) + ((taken >> 2) & 1) + ((taken >> 4) & 1) + (taken >> 6);
      marked |= byte & (byte >> 1) & 0x55; // only a collection under way leaves both bits set
    }
    const used = blocks * BLOCK_BYTES;
    if (marked) {
      this.before ||= Math.max(used, this.used);
    } else if (this.before && used >= this.used) { // the sweep is over
      this.collections.push([micros, this.before, this.used]);
      this.before = 0;
    }
    this.used = used;
  }

  get size() {
    return this.table ? 4 * BLOCK_BYTES * this.table.length : 0;
  }
}
