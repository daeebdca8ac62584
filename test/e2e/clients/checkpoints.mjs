// Pauses, resumes and clones sandboxes of the template base, which has no pool.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { Sandbox } from "e2b";
import { eventually, output } from "./support.mjs";

const listed = async (state) => (await Sandbox.list({ query: { state: [state] } }).nextItems()).map((s) => s.sandboxId);

describe("checkpoints", { concurrency: true }, () => {
  test("a frozen sandbox keeps its memory, and a stored one its files", async () => {
    const sandbox = await Sandbox.create({ envs: { MODE: "test" } });
    await sandbox.files.write("note.txt", "kept");
    // The shell holds the word in its memory alone, until it reads a second line.
    const shell = await sandbox.commands.run("read word; touch ready; read _; echo $word >word.txt", { background: true, stdin: true });
    await sandbox.commands.sendStdin(shell.pid, "remembered\n");
    await eventually(async () => assert.ok(await sandbox.files.exists("ready")));
    await shell.disconnect();

    assert.equal(await sandbox.pause(), true);
    assert.equal(await sandbox.pause(), false);
    assert.equal((await sandbox.getInfo()).state, "paused");
    assert.ok((await listed("paused")).includes(sandbox.sandboxId));
    assert.ok(!(await listed("running")).includes(sandbox.sandboxId));
    assert.equal(await sandbox.isRunning(), false);
    await assert.rejects(sandbox.commands.run("true"), /the sandbox is paused/);

    await sandbox.connect();
    await sandbox.commands.sendStdin(shell.pid, "\n");
    await eventually(async () => assert.equal(await sandbox.files.read("word.txt"), "remembered\n"));

    await sandbox.commands.run("sleep 9999", { background: true }).then((sleep) => sleep.disconnect());
    assert.equal(await sandbox.pause({ keepMemory: false }), true);
    await sandbox.connect();
    assert.deepEqual(await sandbox.commands.list(), []);
    assert.equal(await output(sandbox, "cat word.txt note.txt; echo , $MODE"), "remembered\nkept, test");
    await sandbox.kill();
  });

  test("two clones of a snapshot have its files, and variables of their own", async () => {
    const original = await Sandbox.create({ envs: { STRATEGY: "none", SEED: "7" } });
    await original.files.write("model.txt", "step 100");
    const { snapshotId } = await original.createSnapshot();
    assert.deepEqual((await original.listSnapshots().nextItems()).map((s) => s.snapshotId), [snapshotId]);
    await original.files.write("model.txt", "step 200");

    const [greedy, random, [fork]] = await Promise.all([
      Sandbox.create(snapshotId, { envs: { STRATEGY: "greedy" } }),
      Sandbox.create(snapshotId, { envs: { STRATEGY: "random" } }),
      original.fork(),
    ]);
    assert.ifError(fork instanceof Error ? fork : null);
    const describeItself = "echo $(cat model.txt) $STRATEGY $SEED";
    assert.equal(await output(greedy, describeItself), "step 100 greedy");
    assert.equal(await output(random, describeItself), "step 100 random");
    assert.equal(await output(fork, describeItself), "step 200 none 7");

    assert.equal(await Sandbox.deleteSnapshot(snapshotId, { apiKey: process.env.OTHER_KEY }), false);
    assert.equal(await Sandbox.deleteSnapshot(snapshotId), true);
    await Promise.all([original, greedy, random, fork].map((sandbox) => sandbox.kill()));
  });

  test("a sandbox pauses at its timeout, and a command resumes it", async () => {
    const sandbox = await Sandbox.create({ lifecycle: { onTimeout: "pause", autoResume: true } });
    await sandbox.setTimeout(1000);
    await eventually(async () => assert.equal((await sandbox.getInfo()).state, "paused"));
    await sandbox.setTimeout(300_000);
    assert.equal(await output(sandbox, "echo awake"), "awake");
    assert.equal((await sandbox.getInfo()).state, "running");
    await sandbox.kill();
  });
});
