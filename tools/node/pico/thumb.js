// A fast path for the common Thumb instructions. It charges each one the cycles that rp2040js
// does and leaves the rest to it; tests/e2e/test_pico.py holds the two to the same count.
// It also models the cache in front of the flash, which rp2040js lacks.

const RAM = 0x20000000;
const RAM_BYTES = 264 * 1024;
const REGION = 0x200000;
const UNMAPPED = 0xcfe00000 | 0;

/** ROM, flash and RAM in one buffer, 2 MB apart, so that a load needs no branch on the region. */
const memory = new ArrayBuffer(4 * REGION);
const u8 = new Uint8Array(memory);
const u16 = new Uint16Array(memory);
const i32 = new Int32Array(memory);
const r = new Int32Array(16);
const at = (address) => ((address >>> 7) & 0x600000) | (address & 0x1fffff);

export const rom = new Uint8Array(memory, 0, 16 * 1024);
export const flash = new Uint8Array(memory, REGION, REGION);

// The cache is 16 kB in two ways, with lines of 8 bytes. Each set holds its newer line first.
const SETS = 1024;
const lines = new Int32Array(2 * SETS);

/** Read the flash line that holds `address`, and say whether it had to come from the chip. */
function misses(address) {
  const line = address >>> 3;
  const set = (line & (SETS - 1)) << 1;
  const newer = lines[set];
  if (newer === line) return false;
  const missed = lines[set + 1] !== line;
  lines[set] = line;
  lines[set + 1] = newer;
  return missed;
}

/** Point a chip at the shared memory. Only one chip lives at a time. */
export function attach(chip) {
  r.fill(0);
  lines.fill(0);
  chip.bootrom = new Uint32Array(memory, 0, rom.length / 4);
  chip.flash = flash;
  chip.flashView = new DataView(memory, REGION, REGION);
  chip.sram = new Uint8Array(memory, 2 * REGION, RAM_BYTES);
  chip.sramView = new DataView(memory, 2 * REGION, RAM_BYTES);
  chip.core.registers = new Uint32Array(r.buffer);
}

function interruptPending(core) {
  const irq = core.pendingInterrupts & core.enabledInterrupts;
  return irq !== 0 || core.pendingPendSV || core.pendingSystick || core.pendingSVCall || core.pendingNMI;
}

// Loads and stores by kind: STR STRH STRB LDRSB LDR LDRH LDRB LDRSH.
const ALIGNMENT = new Int32Array([3, 1, 0, 0, 3, 1, 0, 1]);

/**
 * Run for `budget` cycles, or up to the first instruction that rp2040js must execute.
 * With `watchSP` above zero, also stop before each BLX and each return to that stack depth.
 * A miss of the flash cache costs `missCycles`. Returns the cycles spent.
 */
export function run(chip, budget, watchSP, missCycles) {
  const { core, sio } = chip;
  const quiet = !interruptPending(core);
  let pc = r[15] & ~1;
  let n = core.N ? -1 : 0; // N is the sign of n
  let z = core.Z ? 0 : 1; // Z is z === 0
  let c = core.C ? 1 : 0;
  let v = core.V ? -1 : 0; // V is the sign of v
  let cycles = 0;
  let fetched = 0;

  leave: while (cycles < budget) {
    if (pc >>> 3 !== fetched) {
      fetched = pc >>> 3;
      if (pc >>> 28 === 1 && misses(pc)) cycles += missCycles;
    }
    const op = u16[at(pc) >> 1];
    const d = op & 7;
    const s = (op >> 3) & 7;
    let a = 0, b = 0, kind = 0, target = d;

    done: {
      add: {
        access: {
          switch (op >> 11) {
            case 0: // LSLS #imm
              a = r[s]; b = (op >> 6) & 31;
              if (b) c = (a >>> (32 - b)) & 1;
              r[d] = n = z = a << b;
              break done;
            case 1: // LSRS #imm
              a = r[s]; b = (op >> 6) & 31;
              c = (a >>> (b - 1)) & 1;
              r[d] = n = z = b ? (a >>> b) | 0 : 0;
              break done;
            case 2: // ASRS #imm
              a = r[s]; b = (op >> 6) & 31;
              c = (a >>> (b - 1)) & 1;
              r[d] = n = z = a >> (b || 31);
              break done;
            case 3: // ADDS, SUBS with a register or three bits
              a = r[s]; b = op & 0x400 ? (op >> 6) & 7 : r[(op >> 6) & 7];
              if (op & 0x200) { b = ~b; kind = 1; }
              break add;
            case 4: r[(op >> 8) & 7] = n = z = op & 255; break done; // MOVS
            case 5: a = r[(op >> 8) & 7]; b = ~(op & 255); kind = 1; target = -1; break add; // CMP
            case 6: target = (op >> 8) & 7; a = r[target]; b = op & 255; break add; // ADDS
            case 7: target = (op >> 8) & 7; a = r[target]; b = ~(op & 255); kind = 1; break add; // SUBS
            case 8:
              if (op & 0x400) { // ADD, CMP, MOV, BX, BLX on any register
                const m = (op >> 3) & 15;
                target = ((op >> 4) & 8) | d;
                if (m === 15) break leave;
                b = r[m];
                if ((op & 0x300) === 0x300) {
                  if (b < 0 || (watchSP && (op & 0x80 || r[13] >= watchSP))) break leave;
                  if (op & 0x80) r[14] = (pc + 2) | 1;
                  pc = (b & ~1) - 2; cycles++;
                  break done;
                }
                if (target === 15) {
                  if ((op & 0x300) !== 0x200) break leave;
                  pc = (b & ~1) - 2; cycles++;
                  break done;
                }
                if (op & 0x100) { a = r[target]; b = ~b; kind = 1; target = -1; break add; }
                if (!(op & 0x200)) b = (b + r[target]) | 0;
                r[target] = target === 13 ? b & ~3 : b;
                break done;
              }
              a = r[d]; b = r[s];
              switch ((op >> 6) & 15) {
                case 0: r[d] = n = z = a & b; break done;
                case 1: r[d] = n = z = a ^ b; break done;
                case 2: // LSLS
                  b &= 255;
                  if (b) c = b <= 32 ? (a >>> (32 - b)) & 1 : 0;
                  r[d] = n = z = b < 32 ? a << b : 0;
                  break done;
                case 3: // LSRS
                  b &= 255;
                  if (b) c = b <= 32 ? (a >>> (b - 1)) & 1 : 0;
                  r[d] = n = z = b < 32 ? (a >>> b) | 0 : 0;
                  break done;
                case 4: // ASRS
                  b = Math.min(b & 255, 32);
                  if (b) c = (a >>> (b - 1)) & 1;
                  r[d] = n = z = a >> Math.min(b, 31);
                  break done;
                case 5: kind = c; break add; // ADCS
                case 6: b = ~b; kind = c; break add; // SBCS
                case 8: n = z = a & b; break done; // TST
                case 9: a = 0; b = ~b; kind = 1; break add; // NEGS
                case 10: b = ~b; kind = 1; target = -1; break add; // CMP
                case 11: target = -1; break add; // CMN
                case 12: r[d] = n = z = a | b; break done;
                case 13: r[d] = n = z = Math.imul(a, b); break done;
                case 14: r[d] = n = z = a & ~b; break done;
                case 15: r[d] = n = z = ~b; break done;
                default: break leave;
              }
            case 9: a = ((pc + 4) & ~3) + (op & 255) * 4; kind = 4; target = (op >> 8) & 7; break access;
            case 10: case 11: a = (r[s] + r[(op >> 6) & 7]) | 0; kind = (op >> 9) & 7; break access;
            case 12: case 13: a = (r[s] + ((op >> 4) & 124)) | 0; kind = (op >> 9) & 4; break access;
            case 14: case 15: a = (r[s] + ((op >> 6) & 31)) | 0; kind = ((op >> 9) & 4) | 2; break access;
            case 16: case 17: a = (r[s] + ((op >> 5) & 62)) | 0; kind = ((op >> 9) & 4) | 1; break access;
            case 18: case 19:
              a = (r[13] + (op & 255) * 4) | 0; kind = (op >> 9) & 4; target = (op >> 8) & 7;
              break access;
            case 20: r[(op >> 8) & 7] = (pc & ~3) + 4 + (op & 255) * 4; break done; // ADR
            case 21: r[(op >> 8) & 7] = r[13] + (op & 255) * 4; break done; // ADD from SP
            case 22:
              if ((op & 0x700) === 0) {
                r[13] += op & 0x80 ? -(op & 127) * 4 : (op & 127) * 4;
              } else if ((op & 0x700) === 0x200) { // SXTH, SXTB, UXTH, UXTB
                b = op & 0x40 ? 24 : 16;
                r[d] = op & 0x80 ? (r[s] << b) >>> b : (r[s] << b) >> b;
              } else if ((op & 0x600) === 0x400) { // PUSH
                a = at(r[13]) >> 2; b = a;
                if (op & 0x100) i32[--a] = r[14];
                for (let i = 7; i >= 0; i--) if (op & (1 << i)) { i32[--a] = r[i]; cycles++; }
                r[13] -= (b - a) * 4;
              } else if (op === 0xb672) core.PM = true; // CPSID
              else break leave;
              break done;
            case 23:
              if (op === 0xbf40) { core.eventRegistered = true; break done; } // SEV
              if ((op & 0x600) !== 0x400) break leave;
              // POP; a return from an interrupt belongs to rp2040js.
              if (op & 0x100 && (core.IPSR || (watchSP && r[13] + 36 >= watchSP))) break leave;
              a = at(r[13]) >> 2; b = a;
              for (let i = 0; i < 8; i++) if (op & (1 << i)) { r[i] = i32[a++]; cycles++; }
              if (op & 0x100) { pc = (i32[a++] & ~1) - 2; cycles += 2; }
              r[13] += (a - b) * 4;
              break done;
            case 24: case 25: // STMIA, LDMIA
              target = (op >> 8) & 7; b = r[target];
              if (b & (UNMAPPED | 3) || (!(op & 0x800) && b < RAM)) break leave;
              for (let i = 0; i < 8; i++) {
                if (!(op & (1 << i))) continue;
                if (b >>> 28 === 1 && misses(b)) cycles += missCycles;
                if (op & 0x800) r[i] = i32[at(b) >> 2];
                else i32[at(b) >> 2] = r[i];
                b += 4; cycles++;
              }
              if (!(op & (1 << target))) r[target] = b;
              break done;
            case 26: case 27: // B<cond>
              switch ((op >> 9) & 7) {
                case 0: a = z === 0 ? 1 : 0; break;
                case 1: a = c; break;
                case 2: a = n >>> 31; break;
                case 3: a = v >>> 31; break;
                case 4: a = z !== 0 ? c : 0; break;
                case 5: a = ~(n ^ v) >>> 31; break;
                case 6: a = z !== 0 ? ~(n ^ v) >>> 31 : 0; break;
                default: break leave;
              }
              if (a !== ((op >> 8) & 1)) { pc += ((op << 24) >> 23) + 2; cycles++; }
              break done;
            case 28: pc += ((op << 21) >> 20) + 2; cycles++; break done; // B
            case 30:
              b = u16[(at(pc) >> 1) + 1];
              if ((pc & 6) === 6 && pc >>> 28 === 1 && misses(pc + 2)) cycles += missCycles;
              if ((b & 0xd000) === 0xd000) { // BL
                a = (op << 21) >> 9;
                r[14] = (pc + 4) | 1;
                pc += (a ^ ((~b & 0x2000) << 10) ^ ((~b & 0x800) << 11)) + ((b & 0x7ff) << 1);
              } else if (op === 0xf3ef && (b & 0xf0ff) === 0x8010) r[(b >> 8) & 15] = core.PM ? 1 : 0;
              else if ((op & 0xfff0) === 0xf380 && b === 0x8810 && quiet) core.PM = (r[op & 15] & 1) === 1;
              else if (op !== 0xf3bf) break leave; // what remains is a barrier
              pc += 2; cycles += 2;
              break done;
            default: break leave;
          }
        }
        // A load or store of `kind` at address `a`. A Cortex-M0+ faults on an unaligned one.
        if (a & ALIGNMENT[kind]) throw new Error(`hard fault: unaligned access at pc 0x${pc.toString(16)}`);
        if (a & UNMAPPED || (kind < 3 && a < RAM)) {
          if (a >>> 12 !== 0xd0000 || kind & 3) break leave;
          if (kind) r[target] = sio.readUint32(a & 0xfff);
          else sio.writeUint32(a & 0xfff, r[target] >>> 0);
          break done;
        }
        if (a >>> 28 === 1 && misses(a)) cycles += missCycles;
        a = at(a); cycles++;
        switch (kind) {
          case 0: i32[a >> 2] = r[target]; break;
          case 1: u16[a >> 1] = r[target]; break;
          case 2: u8[a] = r[target]; break;
          case 3: r[target] = (u8[a] << 24) >> 24; break;
          case 4: r[target] = i32[a >> 2]; break;
          case 5: r[target] = u16[a >> 1]; break;
          case 6: r[target] = u8[a]; break;
          default: r[target] = (u16[a >> 1] << 16) >> 16;
        }
        break done;
      }
      // a + b with the carry in `kind`; subtraction arrives as a + ~b + 1.
      n = z = (a + b + kind) | 0;
      c = ((a & b) | ((a | b) & ~n)) >>> 31;
      v = (a ^ n) & (b ^ n);
      if (target >= 0) r[target] = n;
    }
    pc = (pc + 2) | 0;
    cycles++;
  }

  r[15] = pc;
  core.N = n < 0;
  core.Z = z === 0;
  core.C = c === 1;
  core.V = v < 0;
  return cycles;
}
