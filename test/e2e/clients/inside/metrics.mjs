import assert from "node:assert/strict";
import { Sandbox } from "e2b";
import { eventually } from "../support.mjs";

const MiB = 1 << 20;
const sandbox = await Sandbox.create();
await sandbox.commands.run("head -c 40M /dev/zero >/dev/shm/held");
// The total is the template's limit, and so the figures are the container's and not the node's.
await eventually(async () => {
  const latest = (await sandbox.getMetrics()).at(-1);
  assert.equal(latest.memTotal, 256 * MiB);
  assert.ok(latest.memUsed >= 40 * MiB && latest.memUsed < latest.memTotal, `${latest.memUsed} bytes are in use`);
  assert.ok(latest.diskUsed > 0 && latest.diskUsed <= latest.diskTotal, `${latest.diskUsed} bytes are on the disk`);
});
await sandbox.kill();
