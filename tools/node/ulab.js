// Run a Python program from standard input on MicroPython with ulab, compiled to WebAssembly.
// Usage: node ulab.js PACKAGE_FOLDER... < program.py
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { loadMicroPython } from "@micropython/micropython-webassembly-pyscript/micropython.mjs";

const url = createRequire(import.meta.url).resolve(
  "@micropython/micropython-webassembly-pyscript/micropython-ulab.wasm",
);
const python = await loadMicroPython({ url, stdout: console.log, stderr: console.error });

python.FS.mkdir("/lib");
function copy(folder, target) {
  python.FS.mkdir(target);
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const [from, to] = [join(folder, entry.name), `${target}/${entry.name}`];
    if (entry.isDirectory()) copy(from, to);
    else if (entry.name.endsWith(".py")) python.FS.writeFile(to, readFileSync(from));
  }
}
for (const folder of process.argv.slice(2)) copy(folder, `/lib/${basename(folder)}`);

try {
  python.runPython(readFileSync(0, "utf8"));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
