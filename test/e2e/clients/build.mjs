import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Sandbox, Template } from "e2b";

const dir = mkdtempSync(join(process.env.HOME, "context-"));
mkdirSync(join(dir, "src/deep"), { recursive: true });
writeFileSync(join(dir, "hello.txt"), "copied\n");
writeFileSync(join(dir, "src/deep/run.sh"), "echo deep\n", { mode: 0o755 });

function cli(...args) {
  const { status, stdout, stderr } = spawnSync(resolve("node_modules/.bin/e2b"), ["template", ...args], { cwd: dir, encoding: "utf8" });
  return { status, output: stdout + stderr };
}
function create(name, lines) {
  writeFileSync(join(dir, "Dockerfile"), `FROM ${process.env.BASE}\nCOPY hello.txt /app/\nCOPY src /app/src\n${lines}\n`);
  return cli("create", name, "--dockerfile", "Dockerfile");
}
async function inside(template, script, options) {
  const sandbox = await Sandbox.create(template, options);
  const kubectl = (...args) => execFileSync("kubectl", ["-n", "sandboxes", ...args], { encoding: "utf8" }).trim();
  const pod = kubectl("get", "pods", "-l", `sbx-id=${sandbox.sandboxId}`, "-o", "name");
  assert.match(kubectl("get", pod, "-o", "jsonpath={.spec.containers[0].image}"), /@sha256:/);
  const output = kubectl("exec", pod, "-c", "sandbox", "--", "sh", "-c", script);
  await sandbox.kill();
  return output;
}

const first = create("agent", `WORKDIR /app\nENV PATH=/app/src/deep:$PATH\nENV WORD="one"\nRUN echo "$WORD $(cat hello.txt) $(run.sh)" > made.txt\nRUN wget -O- ${process.env.REGISTRY}/v2/ 2>&1 | tail -1; ls /registry /var/run/secrets; true`);
assert.equal(first.status, 0, first.output);
assert.match(first.output, /Uploaded 'hello.txt'/);
assert.match(first.output, /401 Unauthorized[^]*\/registry: No such file[^]*secrets: No such file/);
assert.equal(await inside("agent", "cat hello.txt made.txt; id -un"), "copied\none copied deep\nuser");

const failing = create("agent", "RUN echo the cause of it | tr a-z A-Z >&2; exit 3");
assert.notEqual(failing.status, 0);
assert.match(failing.output, /THE CAUSE OF IT[^]*exit status 3/);
assert.match(failing.output, /Skipping upload of 'hello.txt'/);
assert.match(failing.output, /Skipping upload of 'src'/);
assert.doesNotMatch(failing.output, /Uploaded/);
assert.equal(await inside("agent", "cat made.txt"), "one copied deep");

// A step's text stays one step, and a sandbox is ready only once readyCmd passes.
const second = await Template.build(
  Template().fromTemplate("agent").setWorkdir("/new/place").runCmd("cat >made.txt <<END\nUSER root\nEND").setStartCmd("sleep 2; id -un >/tmp/started", "test -s /tmp/started"),
  "agent:v2",
  { onBuildLogs: (entry) => console.error(entry.message) },
);
assert.equal(await inside("agent:v2", "cat made.txt /tmp/started /app/hello.txt"), "USER root\nuser\ncopied");
assert.equal(await inside("agent", "cat made.txt"), "one copied deep");

const tags = async () => (await Template.getTags("agent")).map(({ tag }) => tag);
assert.equal((await Template.assignTags("agent:v2", ["stable", "old"])).buildId, second.buildId);
assert.deepEqual(await tags(), ["default", "old", "stable", "v2"]);
await Template.removeTags("agent", ["old"]);
assert.deepEqual(await tags(), ["default", "stable", "v2"]);
await assert.rejects(Sandbox.create("agent:old"), /404|not found/);

const other = { apiKey: process.env.OTHER_KEY };
assert.equal(await Template.exists("agent", other), false);
await assert.rejects(Sandbox.create("agent", other), /not found/);
const published = cli("publish", "agent", "--yes");
assert.equal(published.status, 0, published.output);
assert.equal(await inside("agent:stable", "cat made.txt", other), "USER root");
assert.match(cli("list").output, /agent/);

const { finish, page, press, see, shoot, signIn } = await import("./browser.mjs");
await signIn(process.env.E2B_API_KEY);
await press("link", "Builds");
await page.getByRole("row").filter({ hasText: "error" }).getByRole("button").click();
await see("THE CAUSE OF IT");
await shoot("builds");
await finish();
