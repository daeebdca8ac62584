// The benchmarks' client. It reads one step's name a line, does that step, and prints the milliseconds that it took.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import { Sandbox } from "e2b";

const GiB = 1 << 30;
const patient = { requestTimeoutMs: 0, timeoutMs: 0 };
let sandbox;

const steps = {
  async create() {
    sandbox = await Sandbox.create();
  },
  async createAndRun() {
    sandbox = await Sandbox.create({ envs: { WORD: "hello" } });
    const printed = await new Promise((onStdout, reject) => sandbox.commands.run("echo $WORD", { onStdout }).catch(reject));
    assert.equal(printed, "hello\n");
  },
  run: () => sandbox.commands.run("true"),
  kill: () => sandbox.kill(),
  async write() {
    const chunk = new Uint8Array(1 << 20);
    let left = GiB / chunk.length;
    const pull = (stream) => (left-- > 0 ? stream.enqueue(chunk) : stream.close());
    await sandbox.files.write("large", new ReadableStream({ pull }), patient);
  },
  async read() {
    let size = 0;
    for await (const chunk of await sandbox.files.read("large", { format: "stream" })) size += chunk.length;
    assert.equal(size, GiB);
  },
  async print() {
    // The client keeps all output in one string, and a string cannot hold 2^30 characters. These have three bytes each.
    let size = 0;
    const onStdout = (text) => (size += Buffer.byteLength(text));
    await sandbox.commands.run(`yes ${"€".repeat(21)} | head -c ${GiB}`, { ...patient, onStdout });
    assert.equal(size, GiB);
  },
};

for await (const name of createInterface({ input: process.stdin })) {
  const start = performance.now();
  await steps[name]();
  console.log(performance.now() - start);
}
