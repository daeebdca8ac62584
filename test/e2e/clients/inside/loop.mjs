// A coding agent's whole loop in the template TEMPLATE, where commands must run with the user ID UID.
import assert from "node:assert/strict";
import { CommandExitError, Sandbox } from "e2b";
import { eventually, output, screen, type, visit } from "../support.mjs";

const sandbox = await Sandbox.create(process.env.TEMPLATE, { envs: { WHO: "world" }, network: { allowPublicTraffic: true } });
assert.equal(await output(sandbox, "id -u"), process.env.UID);

// Write a project, and run it.
await sandbox.files.write([
  { path: "project/greeting.txt", data: "hello" },
  { path: "project/build.sh", data: 'mkdir -p site && echo "$(cat greeting.txt) $WHO" >site/index.html && echo built' },
  { path: "project/ask.sh", data: 'echo question; read -r answer; echo "got $answer" >&2; exit 3' },
]);
assert.equal(await output(sandbox, "cd project && sh build.sh"), "built");
assert.equal(await sandbox.files.read("project/site/index.html"), "hello world\n");

// The script cannot end until its first line has been streamed and answered.
let streamed = "";
const asking = await sandbox.commands.run("sh project/ask.sh", { background: true, stdin: true, onStdout: (text) => (streamed += text) });
await eventually(() => assert.equal(streamed, "question\n"));
await asking.sendStdin("yes\n");
await assert.rejects(asking.wait(), { name: CommandExitError.name, exitCode: 3, stderr: "got yes\n" });

// Start a server, and fetch from it by its link.
const server = await sandbox.commands.run("busybox httpd -f -p 8000 -h project/site", { background: true });
const serves = async (page) => assert.equal((await visit(sandbox.getHost(8000), "/")).body, page);
await eventually(() => serves("hello world\n"));
assert.equal(await (await fetch(await sandbox.downloadUrl("project/greeting.txt"))).text(), "hello");

// Use a terminal.
const first = screen();
const terminal = await sandbox.pty.create(first);
await type(sandbox, terminal.pid, "cd project; kept=$((6 * 7)); stty size");
await first.shows(/24 80/);

// The first client goes away, and a second takes over through the other replica.
await terminal.disconnect();
await server.disconnect();
const other = await Sandbox.connect(sandbox.sandboxId, { apiUrl: process.env.OTHER_URL, sandboxUrl: process.env.OTHER_URL });
const pids = (await other.commands.list()).map((command) => command.pid);
assert.deepEqual(new Set(pids), new Set([server.pid, terminal.pid]));
const second = screen();
await other.pty.connect(terminal.pid, second);
await type(other, terminal.pid, 'echo "answer $kept" | tee site/index.html');
await second.shows(/answer 42/);
await eventually(() => serves("answer 42\n"));

assert.equal(await other.commands.kill(server.pid), true);
await eventually(async () => assert.equal((await visit(sandbox.getHost(8000), "/")).status, 502));
assert.equal(await other.kill(), true);
assert.equal(await sandbox.isRunning(), false);
