// Creates a sandbox with the variables in ENVS and the metadata in METADATA, and leaves it running.
import assert from "node:assert/strict";
import { Sandbox } from "e2b";

const envs = JSON.parse(process.env.ENVS);
const sandbox = await Sandbox.create({ envs, metadata: JSON.parse(process.env.METADATA) });
for (const [name, value] of Object.entries(envs)) {
  assert.equal((await sandbox.commands.run(`printenv ${name}`)).stdout, `${value}\n`, name);
}
