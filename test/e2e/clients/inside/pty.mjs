import assert from "node:assert/strict";
import { after, test } from "node:test";
import { AuthenticationError, CommandExitError, InvalidArgumentError, NotFoundError, Sandbox, TimeoutError } from "e2b";
import { screen, type } from "../support.mjs";

const sandbox = await Sandbox.create();
after(() => sandbox.kill());
const { pty } = sandbox;
const absentPID = 999_999;

test("create starts a shell with a user, a folder and variables", async () => {
  const view = screen();
  const terminal = await pty.create({ ...view, user: "root", cwd: "/etc", envs: { WORD: "hi" } });
  await type(sandbox, terminal.pid, 'echo "$(whoami) $PWD $WORD $TERM $(tty)"; exit');
  assert.equal((await terminal.wait()).exitCode, 0);
  await view.shows(/root \/etc hi xterm-256color \/dev\/pts\/\d/);
});

test("wait throws for the shell's exit code", async () => {
  const terminal = await pty.create(screen());
  await type(sandbox, terminal.pid, "exit 5");
  await assert.rejects(terminal.wait(), { name: CommandExitError.name, exitCode: 5 });
});

test("resize changes what programs see", async () => {
  const view = screen();
  const terminal = await pty.create(view);
  await pty.resize(terminal.pid, { cols: 132, rows: 43 });
  await type(sandbox, terminal.pid, "stty size; exit");
  await view.shows(/43 132/);
});

test("Ctrl-C stops the program, and not the shell", async () => {
  const view = screen();
  const terminal = await pty.create(view);
  await type(sandbox, terminal.pid, "sh -c 'echo $((1 + 1)) sleeps; exec sleep 600'");
  await view.shows(/2 sleeps/);
  await pty.sendInput(terminal.pid, Uint8Array.of(3));
  await view.shows(/\^C/);
  await type(sandbox, terminal.pid, 'echo "status $?"; exit');
  await view.shows(/status 130/);
});

test("connect takes over a terminal", async () => {
  const terminal = await pty.create({ ...screen(), envs: { WORD: "kept" } });
  await terminal.disconnect();
  const view = screen();
  const again = await pty.connect(terminal.pid, view);
  await type(sandbox, again.pid, 'echo "it is $WORD"; exit');
  assert.equal((await again.wait()).exitCode, 0);
  await view.shows(/it is kept/);
});

test("kill ends a terminal", async () => {
  const terminal = await pty.create(screen());
  assert.equal(await pty.kill(terminal.pid), true);
  await assert.rejects(terminal.wait(), CommandExitError);
  assert.equal(await pty.kill(absentPID), false);
});

test("create throws for an unknown user, a missing folder and a time-out", async () => {
  await assert.rejects(pty.create({ ...screen(), user: "stranger" }), AuthenticationError);
  await assert.rejects(pty.create({ ...screen(), cwd: "/absent" }), InvalidArgumentError);
  await assert.rejects(async () => (await pty.create({ ...screen(), timeoutMs: 500 })).wait(), TimeoutError);
});

test("each method throws for a missing terminal", async () => {
  await assert.rejects(pty.connect(absentPID, screen()), NotFoundError);
  await assert.rejects(type(sandbox, absentPID, "x"), NotFoundError);
  await assert.rejects(pty.resize(absentPID, { cols: 1, rows: 1 }), NotFoundError);
});
