// A sandbox's own page, its checkpoints, the team's quota and the pools.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { api, finish, page, press, see, shoot, signIn } from "./browser.mjs";

const key = process.env.E2B_API_KEY;
const markup = "<img src=x onerror=alert(1)>";
const request = { template: "work", name: "my-box", metadata: { note: markup }, allowPublicTraffic: true };
assert.equal((await api(key, "POST", "api/v1/sandbox", JSON.stringify(request))).status, 200);
const fact = (name) => page.locator(`dt:text-is("${name}") + dd`);
const seeFact = (name, text) => fact(name).getByText(text).waitFor();

await signIn(key);
await press("link", "Sandboxes");
await press("link", "my-box");
await seeFact("State", "running");
await seeFact("Start", "warm: claimed from pool work");
await seeFact("Metadata", `note=${markup}`);
await see(/Memory: [\d.]+ \w+ of 256 MiB/);
await see(/CPU: \d+%/);
await see("<b>started</b>");
const link = await page.getByRole("link", { name: /\/sandbox\// }).getAttribute("href");
assert.equal((await (await fetch(link)).text()).trim(), "hello");

await press("button", "Open a terminal");
await page.keyboard.type(`mkdir -p /tmp/work/deep; echo é$((6 * 7)) | tee '/tmp/work/${markup}'\n`);
await see("é42");
await page.getByLabel("Folder").fill("/tmp/work");
await page.keyboard.press("Enter");
const downloading = page.waitForEvent("download");
await press("button", `Download ${markup}`);
assert.equal(readFileSync(await (await downloading).path(), "utf8"), "é42\n");
assert.equal(await page.locator("main img").count(), 0);
await shoot("sandbox");

await press("button", "deep/");
await see("The folder is empty.");
const bytes = Buffer.from([0, 255, 13, 10]);
async function upload() {
  const choosing = page.waitForEvent("filechooser");
  await press("button", "Upload");
  await (await choosing).setFiles({ name: "a #1?.bin", mimeType: "text/html", buffer: bytes });
}
await upload();
await see("Uploaded a #1?.bin.");
await upload();
await see("The sandbox has a file of that name.");
await press("button", "Cancel");
await page.getByLabel("Terminal input").focus();
await page.keyboard.type("od -An -tx1 /tmp/work/deep/*\n");
await see("00 ff 0d 0a");
await press("button", "Close the terminal");
await see("The shell has ended.");

await press("button", "Add 15 minutes");
await seeFact("Time left", /^4[345] min/);
await press("button", "Pause");
await seeFact("State", "paused. Its processes are frozen.");
await press("button", "Resume");
await seeFact("State", "running");
await press("button", "Checkpoint");
await see("is taken.");

async function seeClone() {
  await page.getByRole("heading", { level: 1, name: /^sbx-/ }).waitFor();
  await page.getByRole("table").waitFor();
  await page.waitForFunction(() => [...document.querySelectorAll("input")].some(({ value }) => value.startsWith("/")));
  await page.getByLabel("Folder").fill("/tmp/work/deep");
  await page.keyboard.press("Enter");
  await see("a #1?.bin");
}
await press("button", "Clone");
await seeClone();
await api(key, "DELETE", `sandboxes/${await fact("ID").textContent()}`);
await see("This sandbox has ended");

await press("link", "Checkpoints");
await see("my-box");
await shoot("checkpoints");
await press("button", await page.getByRole("button", { name: /^Start a sandbox/ }).getAttribute("aria-label"));
await seeClone();
await press("link", "Quota");
await see("2 of 5");
await shoot("quota");
await press("link", "Checkpoints");
await press("button", await page.getByRole("button", { name: /^Delete/ }).getAttribute("aria-label"));
await press("button", "Delete");
await see("Your team has no checkpoints.");

await press("link", "Pools");
await see(/Starts: [1-9] warm/);
await see(/of 1 wanted/);
await shoot("pools");
await finish();
