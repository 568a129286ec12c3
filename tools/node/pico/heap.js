// MicroPython's free heap, read from outside: gc.mem_free() would cost the board 7 ms.

const RAM = 0x20000000;
const BLOCK_BYTES = 16;

/**
 * The allocation table, which has two bits a block. Its descriptor is five words: the table, its
 * length, the finaliser table just after it, and the two ends of a pool four blocks to each of its bytes.
 */
export function findTable({ sram }) {
  const words = new Uint32Array(sram.buffer, sram.byteOffset, sram.length / 4);
  for (let i = 0; i + 5 <= words.length; i++) {
    const [table, length, finalisers, start, end] = words.subarray(i, i + 5);
    const adjacent = table >= RAM && finalisers - table - length >= 0 && finalisers - table - length <= 1;
    if (length > 256 && adjacent && end - start === 4 * BLOCK_BYTES * length) {
      return sram.subarray(table - RAM, table - RAM + length);
    }
  }
  throw new Error("cannot find MicroPython's heap in this image");
}

export function freeBytes(table) {
  let blocks = 0;
  for (const byte of table) blocks += !(byte & 3) + !(byte & 12) + !(byte & 48) + !(byte & 192);
  return blocks * BLOCK_BYTES;
}
