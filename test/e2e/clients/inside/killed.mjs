// What each method throws once its sandbox is gone.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Sandbox, SandboxNotFoundError, TimeoutError } from "e2b";
import { eventually, screen } from "../support.mjs";

const sandbox = await Sandbox.create();
const { commands, files, git, pty } = sandbox;
const command = await commands.run("sleep 600", { background: true, timeoutMs: 0 });
const terminal = await pty.create({ ...screen(), timeoutMs: 0 });
let watchError;
await files.watchDir("/etc", assert.fail, { timeoutMs: 0, onExit: (error) => (watchError = error) });
await sandbox.kill();
assert.equal(await sandbox.isRunning(), false);

test("the streams that were open say that the sandbox was killed", async () => {
  const killed = { name: TimeoutError.name, message: /sandbox was killed/ };
  await assert.rejects(command.wait(), killed);
  await assert.rejects(terminal.wait(), killed);
  await eventually(() => assert.equal(watchError?.name, TimeoutError.name));
});

test("a method that opens a stream throws SandboxNotFoundError", async () => {
  const calls = [
    () => commands.run("true"),
    () => commands.connect(command.pid),
    () => pty.create(screen()),
    () => pty.connect(terminal.pid, screen()),
    () => files.watchDir(".", assert.fail),
    () => git.add("a"),
    () => git.branches("a"),
    () => git.checkoutBranch("a", "b"),
    () => git.clone("a"),
    () => git.commit("a", "b"),
    () => git.configureUser("a", "b"),
    () => git.createBranch("a", "b"),
    () => git.dangerouslyAuthenticate({ username: "a", password: "b" }),
    () => git.deleteBranch("a", "b"),
    () => git.getConfig("a.b"),
    () => git.init("a"),
    () => git.pull("a", { remote: "b" }),
    () => git.push("a"),
    () => git.remoteAdd("a", "b", "c"),
    () => git.remoteGet("a", "b"),
    () => git.reset("a"),
    () => git.restore("a", { paths: ["b"] }),
    () => git.setConfig("a.b", "c"),
    () => git.status("a"),
  ];
  await Promise.all(calls.map((call) => assert.rejects(call, SandboxNotFoundError, String(call))));
});

test("any other method throws TimeoutError", async () => {
  const calls = [
    () => commands.list(),
    () => commands.sendStdin(command.pid, "a"),
    () => commands.closeStdin(command.pid),
    () => commands.kill(command.pid),
    () => pty.sendInput(terminal.pid, Uint8Array.of(1)),
    () => pty.resize(terminal.pid, { cols: 1, rows: 1 }),
    () => pty.kill(terminal.pid),
    () => files.read("a"),
    () => files.write("a", "b"),
    () => files.writeFiles([{ path: "a", data: "b" }]),
    () => files.list("a"),
    () => files.makeDir("a"),
    () => files.rename("a", "b"),
    () => files.remove("a"),
    () => files.exists("a"),
    () => files.getInfo("a"),
  ];
  await Promise.all(calls.map((call) => assert.rejects(call, TimeoutError, String(call))));
});
