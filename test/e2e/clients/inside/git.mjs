import assert from "node:assert/strict";
import { after, test } from "node:test";
import { AuthenticationError, CommandExitError, GitAuthError, GitUpstreamError, Sandbox, TimeoutError } from "e2b";
import { output } from "../support.mjs";

const sandbox = await Sandbox.create();
after(() => sandbox.kill());
const { git, files } = sandbox;
const author = { authorName: "Ann", authorEmail: "ann@example.com" };

// A Git server inside the sandbox, which serves the repositories in ~/served and asks for a password.
const host = "127.0.0.1:8000";
const login = { username: "ann", password: "secret" };
await files.write([
  { path: "web/cgi-bin/git", data: "#!/bin/sh\nGIT_PROJECT_ROOT=/home/user/served GIT_HTTP_EXPORT_ALL=1 exec git http-backend\n" },
  { path: "httpd.conf", data: `/:${login.username}:${login.password}\n` },
]);
await sandbox.commands.run(`chmod +x web/cgi-bin/git; busybox httpd -p ${host} -h web -c ~/httpd.conf >/dev/null 2>&1`);

async function commit(path, text) {
  await files.write(`${path}/file`, text);
  await git.add(path);
  await git.commit(path, text, author);
}

async function repository(path) {
  await git.init(path, { initialBranch: "main" });
  await commit(path, "first");
  return path;
}

/** Makes a repository whose origin is an empty one on the server, and returns the origin's URL. */
async function withOrigin(path) {
  const url = `http://${host}/cgi-bin/git/${path}.git`;
  await git.init(`served/${path}.git`, { bare: true, initialBranch: "main" });
  await git.remoteAdd(await repository(path), "origin", url);
  return url;
}

test("init, add, commit and status follow a file", async () => {
  await git.init("new", { initialBranch: "trunk" });
  await files.write("new/a b", "1");
  const counts = async () => {
    const status = await git.status("new");
    return [status.currentBranch, status.untrackedCount, status.stagedCount, status.isClean];
  };
  assert.deepEqual(await counts(), ["trunk", 1, 0, false]);
  await git.add("new", { files: ["a b"] });
  assert.deepEqual(await counts(), ["trunk", 0, 1, false]);
  await git.commit("new", "it's $HOME", author);
  assert.deepEqual(await counts(), ["trunk", 0, 0, true]);
  assert.equal(await output(sandbox, "git -C new log --format='%an: %s'"), "Ann: it's $HOME");
  await assert.rejects(git.commit("new", "nothing", author), CommandExitError);
  await assert.rejects(git.add("new", { files: ["absent"] }), CommandExitError);
});

test("branches are made, checked out and deleted", async () => {
  const path = await repository("branched");
  await git.createBranch(path, "topic");
  assert.deepEqual(await git.branches(path), { branches: ["main", "topic"], currentBranch: "topic" });
  await assert.rejects(git.createBranch(path, "topic"), CommandExitError);
  await commit(path, "second");
  await git.checkoutBranch(path, "main");
  assert.equal(await files.read(`${path}/file`), "first");
  await assert.rejects(git.deleteBranch(path, "topic"), CommandExitError);
  await git.deleteBranch(path, "topic", { force: true });
  assert.deepEqual(await git.branches(path), { branches: ["main"], currentBranch: "main" });
  await assert.rejects(git.checkoutBranch(path, "topic"), CommandExitError);
});

test("reset and restore undo changes", async () => {
  const path = await repository("undone");
  await commit(path, "second");
  await files.write(`${path}/file`, "third");
  await git.restore(path, { paths: ["file"] });
  assert.equal(await files.read(`${path}/file`), "second");
  await git.reset(path, { mode: "hard", target: "HEAD~" });
  assert.equal(await files.read(`${path}/file`), "first");
  await assert.rejects(git.restore(path, { paths: ["absent"] }), CommandExitError);
  await assert.rejects(git.reset(path, { target: "absent" }), CommandExitError);
});

test("settings are written and read", async () => {
  const local = { scope: "local", path: await repository("set") };
  await git.setConfig("pull.rebase", "true", local);
  assert.deepEqual([await git.getConfig("pull.rebase", local), await git.getConfig("pull.rebase")], ["true", undefined]);
  await git.configureUser("Bob", "bob@example.com");
  assert.match(await files.read(".gitconfig"), /name = Bob\s+email = bob@example.com/);
  await assert.rejects(git.setConfig("nosection", "1"), CommandExitError);
  await assert.rejects(git.configureUser("Bob", "bob@example.com", { scope: "system" }), CommandExitError);
});

test("remotes are added and read", async () => {
  const path = await repository("linked");
  assert.equal(await git.remoteGet(path, "origin"), undefined);
  await git.remoteAdd(path, "origin", "/one");
  await assert.rejects(git.remoteAdd(path, "origin", "/two"), CommandExitError);
  await git.remoteAdd(path, "origin", "/two", { overwrite: true });
  assert.equal(await git.remoteGet(path, "origin"), "/two");
});

test("push, clone and pull carry commits, given the password", async () => {
  const url = await withOrigin("shared");
  await assert.rejects(git.push("shared"), GitUpstreamError);
  await assert.rejects(git.pull("shared"), GitUpstreamError);
  await assert.rejects(git.push("shared", { remote: "origin", branch: "main" }), GitAuthError);
  await git.push("shared", { branch: "main", ...login });

  await assert.rejects(git.clone(url, { path: "copy" }), GitAuthError);
  await git.clone(url, { path: "copy", ...login });
  assert.equal(await files.read("copy/file"), "first");

  await commit("shared", "second");
  await git.push("shared", login);
  await assert.rejects(git.pull("copy"), GitAuthError);
  await git.pull("copy", login);
  assert.equal(await files.read("copy/file"), "second");
});

test("dangerouslyAuthenticate stores the password", async (t) => {
  t.after(() => files.remove(".git-credentials"));
  await withOrigin("stored");
  await git.dangerouslyAuthenticate({ ...login, host, protocol: "http" });
  await git.push("stored", { remote: "origin", branch: "main" });
  assert.equal(await output(sandbox, "git -C served/stored.git log --format=%s"), "first");
});

test("a method throws for a missing repository, an unknown user and a time-out", async () => {
  await assert.rejects(git.status("absent"), CommandExitError);
  await assert.rejects(git.branches("absent"), CommandExitError);
  await assert.rejects(git.clone("/absent", { path: "nothing" }), CommandExitError);
  await assert.rejects(git.init("/etc/denied"), CommandExitError);
  await assert.rejects(git.status(".", { user: "stranger" }), AuthenticationError);
  const path = await repository("slow");
  await sandbox.commands.run("cd slow/.git/hooks; echo 'sleep 600' >pre-commit; chmod +x pre-commit");
  await assert.rejects(git.commit(path, "never", { ...author, allowEmpty: true, timeoutMs: 500 }), TimeoutError);
});
