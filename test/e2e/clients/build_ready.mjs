// What makes a build ready, what its sandboxes then have, and how the page shows it.
import assert from "node:assert/strict";
import { Sandbox, Template, waitForFile, waitForPort, waitForProcess, waitForURL } from "e2b";

const busybox = () => Template().fromImage(process.env.BASE);
const debian = () => Template().fromImage(process.env.DEBIAN);
async function build(template, name, options) {
  const log = [];
  await Template.build(template, name, { ...options, onBuildLogs: (entry) => log.push(entry.message) });
  return log.join("\n");
}
async function output(template, command) {
  const sandbox = await Sandbox.create(template);
  const { stdout } = await sandbox.commands.run(command);
  await sandbox.kill();
  return stdout.trim();
}

await assert.rejects(build(busybox().setStartCmd("no-such-program", "false"), "broken"), /no-such-program: (command )?not found/);

// The lab's busybox has none of ss and curl, and Debian has no pgrep either.
const serve = "sleep 1; touch /tmp/index.html; httpd -f -p 8080 -h /tmp";
await Promise.all([
  build(busybox().setStartCmd(serve, waitForPort(8080)), "port"),
  build(busybox().setStartCmd(serve, waitForURL("http://localhost:8080/")), "url"),
  build(debian().setStartCmd("sleep 1; tail -f /dev/null", waitForProcess("tail")), "process"),
  build(debian().setStartCmd("sleep 1; touch /tmp/up", waitForFile("/tmp/up")), "file"),
]);
assert.equal(await output("port", "wget -qO- localhost:8080 && echo served"), "served");

const stamped = () => debian().runCmd("cat /proc/sys/kernel/random/uuid >/stamp; touch /etc/sudoers", { user: "root" });
await build(stamped(), "cached");
const stamp = await output("cached", "cat /stamp");
assert.match(await build(stamped().setUser("app"), "cached"), /CACHED RUN cat/);
assert.equal(await output("cached", "cat /stamp; id -un; stat -c %U /home/user; ls /etc/sudoers.d"), `${stamp}\napp\nuser\nuser`);
assert.doesNotMatch(await build(stamped().setUser("1500:1600"), "cached", { skipCache: true }), /CACHED/);
assert.equal(await output("cached", "echo $(id -u):$(id -g)"), "1500:1600");
assert.notEqual(await output("cached", "cat /stamp"), stamp);
assert.doesNotMatch(await build(stamped(), "cached", { apiKey: process.env.OTHER_KEY }), /CACHED/);

const { finish, page, see, shoot, signIn } = await import("./browser.mjs");
await signIn(process.env.E2B_API_KEY);
await page.getByRole("link", { name: "Builds" }).click();
const openLog = (name) => page.getByRole("row").filter({ hasText: name }).getByRole("button").click();
await openLog("port");
await see("It had no steps");
await openLog("broken");
await see(/broken, error: .*did not start/);

const growing = build(busybox().runCmd("echo $((1 + 1))nd; sleep 12; echo $((1 + 2))rd"), "growing");
await openLog("growing");
await see("2nd");
await see("growing, building");
assert.doesNotMatch(await page.getByLabel("Log", { exact: true }).innerText(), /3rd|Nothing is logged/);
await shoot("build-running");
await see("3rd");
await growing;
await see("growing, ready");

const deleted = await fetch(`${process.env.E2B_API_URL}/templates/growing`, { method: "DELETE", headers: { "X-API-Key": process.env.E2B_API_KEY } });
assert.equal(deleted.status, 204);
await page.getByLabel("Log", { exact: true }).waitFor({ state: "detached" });
await finish();
