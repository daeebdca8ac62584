import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import { AuthenticationError, FileNotFoundError, InvalidArgumentError, NotEnoughSpaceError, Sandbox, SandboxError, TimeoutError } from "e2b";
import { eventually, output } from "../support.mjs";

const sandbox = await Sandbox.create();
after(() => sandbox.kill());
const { files } = sandbox;

test("write makes parents, and gives them and the file to the user", async () => {
  const written = await files.write("new/deep/a é&%.txt", "one");
  assert.deepEqual([written.name, written.type, written.path], ["a é&%.txt", "file", "/home/user/new/deep/a é&%.txt"]);
  assert.equal(await output(sandbox, "stat -c '%U %a' new new/deep new/deep/*"), "user 755\nuser 755\nuser 644");
  await files.write("/tmp/roots", "two", { user: "root" });
  assert.equal(await output(sandbox, "stat -c %U /tmp/roots"), "root");
});

test("write replaces a file, even with nothing", async () => {
  for (const text of ["a long text", "short", ""]) {
    await files.write("replaced", text);
    assert.equal(await files.read("~/replaced"), text);
  }
});

test("bytes survive each way to write and read", async () => {
  const bytes = randomBytes(300_000);
  const ways = { multipart: {}, octets: { useOctetStream: true }, gzip: { gzip: true } };
  for (const [path, options] of Object.entries(ways)) {
    await files.write(path, new Blob([bytes]), options);
    assert.deepEqual(Buffer.from(await files.read(path, { format: "bytes", ...options })), bytes, path);
  }
  await files.write("stream", new Blob([bytes]).stream());
  assert.deepEqual(await buffer(await files.read("stream", { format: "stream" })), bytes);
  assert.equal((await files.read("stream", { format: "blob" })).size, bytes.length);
});

test("writeFiles writes several at once", async () => {
  const written = await files.writeFiles([
    { path: "many/a", data: "1" },
    { path: "/tmp/many/b", data: "2" },
  ]);
  assert.deepEqual(written.map((file) => file.path), ["/home/user/many/a", "/tmp/many/b"]);
  assert.equal(await output(sandbox, "cat many/a /tmp/many/b"), "12");
});

test("metadata stays with a file", async () => {
  const metadata = { author: "ann", purpose: "a test" };
  assert.deepEqual((await files.write("noted", "x", { metadata })).metadata, metadata);
  await files.rename("noted", "still-noted");
  assert.deepEqual((await files.getInfo("still-noted")).metadata, metadata);
});

test("read and write throw for a folder", async () => {
  await assert.rejects(files.read("/tmp"), InvalidArgumentError);
  await assert.rejects(files.write("/tmp", "x"), InvalidArgumentError);
});

test("write throws when the disk is full", async () => {
  // A container's /dev/shm holds 64 MiB.
  await assert.rejects(sandbox.commands.run("head -c 100M /dev/zero >/dev/shm/filler"), { stderr: /No space left/ });
  await assert.rejects(files.write("/dev/shm/more", "x".repeat(10_000)), NotEnoughSpaceError);
  await files.remove("/dev/shm/filler");
});

test("list goes as deep as it is asked", async () => {
  await files.write("tree/sub/leaf", "");
  await files.write("tree/top", "");
  const list = async (options) => (await files.list("tree", options)).map((entry) => `${entry.type} ${entry.path}`);
  assert.deepEqual(await list(), ["dir /home/user/tree/sub", "file /home/user/tree/top"]);
  assert.deepEqual(await list({ depth: 2 }), ["dir /home/user/tree/sub", "file /home/user/tree/sub/leaf", "file /home/user/tree/top"]);
  await assert.rejects(files.list("tree/top"), InvalidArgumentError);
});

test("makeDir says whether the folder is new", async () => {
  assert.equal(await files.makeDir("made/deep"), true);
  assert.equal(await files.makeDir("made/deep"), false);
  assert.equal(await output(sandbox, "stat -c '%F %U %a' made/deep"), "directory user 755");
  await assert.rejects(files.makeDir("/etc/passwd"), InvalidArgumentError);
});

test("getInfo describes a file and a link", async () => {
  await sandbox.commands.run("printf 12345 >described; chmod 640 described; touch -d @1700000000 described; ln -s /home/user/described link");
  const { name, type, path, size, mode, permissions, owner, group, modifiedTime } = await files.getInfo("described");
  assert.deepEqual([name, type, path, size], ["described", "file", "/home/user/described", 5]);
  assert.deepEqual([mode, permissions, owner, group], [0o640, "-rw-r-----", "user", "user"]);
  assert.deepEqual(modifiedTime, new Date(1_700_000_000_000));
  assert.equal((await files.getInfo("link")).symlinkTarget, "/home/user/described");
});

test("rename moves a file, and remove takes a whole folder", async () => {
  await files.write("from", "moved");
  assert.equal((await files.rename("from", "into/to")).path, "/home/user/into/to");
  assert.deepEqual([await files.exists("from"), await files.exists("into/to")], [false, true]);
  assert.equal(await files.read("into/to"), "moved");
  await files.remove("into");
  assert.equal(await files.exists("into"), false);
  await assert.doesNotReject(files.remove("into"));
});

test("watchDir reports each kind of change", async () => {
  await files.makeDir("watched");
  const events = new Set();
  const watch = await files.watchDir("watched", (event) => events.add(`${event.type} ${event.name}`));
  await sandbox.commands.run("cd watched; echo 1 >a; chmod 600 a; mv a b; rm b");
  await eventually(() => assert.deepEqual([...events], ["create a", "write a", "chmod a", "rename a", "create b", "remove b"]));
  await watch.stop();
});

test("watchDir follows new folders, and describes entries", async () => {
  await files.makeDir("nested");
  const entries = new Map();
  const watch = await files.watchDir("nested", (event) => entries.set(event.name, event.entry), { recursive: true, includeEntry: true });
  await files.makeDir("nested/sub");
  await eventually(() => assert.equal(entries.get("sub").type, "dir"));
  await files.write("nested/sub/leaf", "123");
  await eventually(() => assert.equal(entries.get("sub/leaf").size, 3));
  await watch.stop();
});

test("watchDir throws for a file, and ends at its time-out", async () => {
  await assert.rejects(files.watchDir("/etc/passwd", assert.fail), SandboxError);
  const ended = new Promise((onExit, reject) => files.watchDir("/etc", assert.fail, { timeoutMs: 500, onExit }).catch(reject));
  assert.equal((await ended)?.name, TimeoutError.name);
});

test("each method throws for a missing file", async () => {
  const calls = {
    read: () => files.read("absent"),
    stream: () => files.read("absent", { format: "stream" }),
    list: () => files.list("absent"),
    getInfo: () => files.getInfo("absent"),
    rename: () => files.rename("absent", "other"),
    watchDir: () => files.watchDir("absent", assert.fail),
  };
  for (const [name, call] of Object.entries(calls)) await assert.rejects(call, FileNotFoundError, name);
});

test("each method throws for an unknown user", async () => {
  const options = { user: "stranger" };
  const calls = {
    read: () => files.read("a", options),
    write: () => files.write("a", "x", options),
    writeFiles: () => files.writeFiles([{ path: "a", data: "x" }], options),
    list: () => files.list(".", options),
    makeDir: () => files.makeDir("a", options),
    rename: () => files.rename("a", "b", options),
    remove: () => files.remove("a", options),
    exists: () => files.exists("a", options),
    getInfo: () => files.getInfo("a", options),
    watchDir: () => files.watchDir(".", assert.fail, options),
  };
  for (const [name, call] of Object.entries(calls)) await assert.rejects(call, { name: AuthenticationError.name, message: /stranger/ }, name);
});

test("signed links upload and download with no header", async () => {
  const body = new FormData();
  body.append("file", new Blob(["0123456789"]), "ignored");
  assert.equal((await fetch(await sandbox.uploadUrl("linked", { useSignatureExpiration: 600 }), { method: "POST", body })).status, 200);
  const link = await sandbox.downloadUrl("linked", { user: "user" });
  assert.equal(await (await fetch(link)).text(), "0123456789");
  const part = await fetch(link, { headers: { range: "bytes=2-4" } });
  assert.deepEqual([part.status, await part.text()], [206, "234"]);
});

test("a signed link is good for one file, one operation and its time", async () => {
  await files.write("signed", "secret");
  const link = await sandbox.downloadUrl("signed");
  const refused = {
    "another file": await fetch(link.replace("path=signed", "path=.profile")),
    "another operation": await fetch(await sandbox.uploadUrl("signed")),
    expired: await fetch(await sandbox.downloadUrl("signed", { useSignatureExpiration: -10 })),
  };
  for (const [name, response] of Object.entries(refused)) assert.equal(response.status, 401, name);
  assert.deepEqual(await refused.expired.json(), { code: 401, message: "signature is already expired" });
});
