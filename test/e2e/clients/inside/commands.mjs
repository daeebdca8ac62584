import assert from "node:assert/strict";
import { after, test } from "node:test";
import { AuthenticationError, CommandExitError, InvalidArgumentError, NotFoundError, Sandbox, SandboxError, TimeoutError } from "e2b";
import { eventually, output } from "../support.mjs";

const sandbox = await Sandbox.create({ envs: { SHARED: "sandbox's" } });
after(() => sandbox.kill());
const { commands } = sandbox;
const absentPID = 999_999;
const start = (command, options) => commands.run(command, { background: true, ...options });
const listed = async (pid) => (await commands.list()).find((command) => command.pid === pid);

test("run gives both outputs, and streams them", async () => {
  const seen = { out: "", err: "" };
  const result = await commands.run("echo 'é 😀'; echo oops >&2", { onStdout: (text) => (seen.out += text), onStderr: (text) => (seen.err += text) });
  assert.deepEqual([result.exitCode, result.stdout, result.stderr], [0, "é 😀\n", "oops\n"]);
  assert.deepEqual(seen, { out: result.stdout, err: result.stderr });
});

test("run keeps long output whole and in order", async () => {
  const lines = Array.from({ length: 200_000 }, (_, i) => i + 1);
  assert.equal(await output(sandbox, "seq 200000"), lines.join("\n"));
});

test("run uses Bash, as user, in that user's home", async () => {
  assert.equal(await output(sandbox, 'echo "${BASH_VERSION:+bash} $(whoami) $HOME $PWD"'), "bash user /home/user /home/user");
});

test("run takes a user and a folder", async () => {
  assert.equal(await output(sandbox, 'echo "$(whoami) $HOME $PWD"', { user: "root", cwd: "/etc" }), "root /root /etc");
});

test("a command's variables win, and are gone by the next one", async () => {
  const show = 'echo "$SHARED/$OWN"';
  assert.equal(await output(sandbox, show, { envs: { SHARED: "command's", OWN: "1" } }), "command's/1");
  assert.equal(await output(sandbox, show), "sandbox's/");
});

test("run throws for an exit code", async () => {
  await assert.rejects(commands.run("echo out; echo err >&2; exit 7"), { name: CommandExitError.name, exitCode: 7, stdout: "out\n", stderr: "err\n" });
  await assert.rejects(commands.run("no-such-program"), { name: CommandExitError.name, exitCode: 127 });
});

test("run throws for an unknown user and a missing folder", async () => {
  await assert.rejects(commands.run("true", { user: "stranger" }), { name: AuthenticationError.name, message: /stranger/ });
  await assert.rejects(commands.run("true", { cwd: "/absent" }), { name: InvalidArgumentError.name, message: /\/absent/ });
});

test("run throws for a time-out", async () => {
  await assert.rejects(commands.run("sleep 600", { timeoutMs: 500 }), TimeoutError);
});

test("list describes a command until it ends", async () => {
  const command = await start("sleep 600", { cwd: "/tmp", envs: { A: "1" } });
  assert.deepEqual(await listed(command.pid), { pid: command.pid, cmd: "/bin/bash", args: ["-l", "-c", "sleep 600"], cwd: "/tmp", envs: { A: "1" } });
  await command.kill();
  await eventually(async () => assert.equal(await listed(command.pid), undefined));
});

test("kill ends a command with its children", async () => {
  const command = await start("sleep 600 & echo $!; wait");
  await eventually(() => assert.match(command.stdout, /^\d+\n$/));
  assert.equal(await commands.kill(command.pid), true);
  await assert.rejects(command.wait(), CommandExitError);
  await eventually(async () => assert.equal(await sandbox.files.exists(`/proc/${command.stdout.trim()}`), false));
  assert.equal(await commands.kill(absentPID), false);
});

test("sendStdin and closeStdin feed a command", async () => {
  const command = await start("cat", { stdin: true });
  await commands.sendStdin(command.pid, "text ");
  await commands.sendStdin(command.pid, "");
  await commands.sendStdin(command.pid, new TextEncoder().encode("bytes"));
  await commands.closeStdin(command.pid);
  assert.equal((await command.wait()).stdout, "text bytes");
  await assert.rejects(commands.sendStdin(absentPID, "x"), NotFoundError);
  await assert.rejects(commands.closeStdin(absentPID), NotFoundError);
});

test("a command has no input unless it asks", async () => {
  assert.equal(await output(sandbox, "cat"), "");
  const command = await start("sleep 600");
  await assert.rejects(command.sendStdin("x"), SandboxError);
  await command.kill();
});

test("connect attaches to a command that has outlived its stream", async () => {
  const command = await start('read -r line; echo "got $line"', { stdin: true });
  await command.disconnect();
  const readers = [await commands.connect(command.pid), await commands.connect(command.pid)];
  await readers[0].sendStdin("it\n");
  for (const reader of readers) assert.equal((await reader.wait()).stdout, "got it\n");
});

test("connect throws for a missing command and a time-out", async () => {
  await assert.rejects(commands.connect(absentPID), NotFoundError);
  const command = await start("sleep 600");
  await assert.rejects(async () => (await commands.connect(command.pid, { timeoutMs: 500 })).wait(), TimeoutError);
  assert.equal(await command.kill(), true);
});

test("a slow reader holds up no other command", async () => {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const flood = await start("yes", { onStdout: () => released });
  await eventually(() => assert.notEqual(flood.stdout, ""));
  assert.equal(await output(sandbox, "sleep 0.5; echo free"), "free");
  await flood.disconnect();
  release();
  assert.equal(await flood.kill(), true);
});
