import assert from "node:assert/strict";
import { Sandbox, Template } from "e2b";

const metadata = { task: "a b&c=100%" };
const fixed = await Sandbox.create("mirror", { timeoutMs: 60_000, metadata });
const dynamic = await Sandbox.create("any-busybox.1.37", { envs: { A: "1" }, metadata: { "e2b.agents.kruise.io/prewarm-strategy": "none" } });
await assert.rejects(Sandbox.create("miror"), /did you mean "mirror"/);
assert.equal(await Template.exists("mirror"), true);
assert.equal(await Template.exists("absent"), false);

const list = async (options) => {
  const ids = [];
  for (const pages = Sandbox.list(options); pages.hasNext; ) ids.push(...(await pages.nextItems()).map((s) => s.sandboxId));
  return ids;
};
assert.deepEqual(await list({ limit: 1 }), [dynamic.sandboxId, fixed.sandboxId]);
assert.deepEqual(await list({ query: { metadata } }), [fixed.sandboxId]);
assert.deepEqual(await list({ apiKey: process.env.OTHER_KEY }), []);

const before = await fixed.getInfo();
await fixed.setTimeout(600_000);
assert.ok((await fixed.getInfo()).endAt - before.endAt >= 540_000);

// These go through the forwarder, to the server in the pod.
assert.equal(await dynamic.isRunning(), true);
const again = await Sandbox.connect(fixed.sandboxId);
assert.match(await again.files.read("/some/file"), /^GET \/files\?path=%2Fsome%2Ffile/);

await dynamic.kill();
assert.equal(await Sandbox.kill(fixed.sandboxId), true);
assert.equal(await Sandbox.kill(fixed.sandboxId), false);
assert.deepEqual(await list(), []);
assert.equal(await dynamic.isRunning(), false);
