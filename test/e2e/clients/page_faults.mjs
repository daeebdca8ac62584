// The page under double clicks, slow and lost replies, other editors and outages.
import assert from "node:assert/strict";
import { api, finish, page, press, see, shoot, signIn } from "./browser.mjs";

const key = process.env.ADMIN_KEY;
const route = "api/v1/config/templates";
const stored = async (path = route) => (await (await api(key, "GET", path)).json()).data;
const status = (text) => page.getByRole("status").getByText(text, { exact: true }).filter({ visible: true }).waitFor();
const editor = (name = "templates.json") => page.getByRole("textbox", { name, exact: true });
async function typeAfter(text, typed) {
  await page.locator(".cm-line").getByText(text).filter({ visible: true }).first().click();
  await page.keyboard.press("End");
  await page.keyboard.press("ArrowLeft");
  await page.keyboard.press("ArrowLeft");
  await page.keyboard.insertText(typed);
}
async function save() {
  await press("button", "Review and save");
  await press("button", "Save");
}
const onSave = (handle) => page.route(`**/${route}`, (call) => (call.request().method() === "POST" ? handle(call) : call.fallback()));

// A double click makes one sandbox, and a long name squeezes no other column.
await signIn(key);
await press("link", "Sandboxes");
await page.getByLabel("Template", { exact: true }).fill("web");
await page.getByRole("button", { name: "Create" }).dblclick();
await page.locator('button[aria-disabled="true"]').waitFor();
await see("started cold.");
assert.equal((await stored("api/v1/sandbox")).length, 1);
await api(key, "POST", "api/v1/sandbox", JSON.stringify({ template: "web", name: "x".repeat(60) }));
await see("x".repeat(60));
for (const width of [390, 920]) {
  await page.setViewportSize({ width, height: 760 });
  assert.ok((await page.getByText("running", { exact: true }).first().boundingBox()).height < 25);
}
await shoot("long-name");

await api(key, "POST", "v3/templates", '{"name": "notebook"}');
await press("link", "Try an ID");
await page.getByLabel("Template ID").fill("notebok");
await page.keyboard.press("Enter");
await see('did you mean "notebook"?');

// Staying after Sign out keeps the key, and a double click opens one review.
await press("link", "sandbox.yaml");
await status("Saved.");
await press("link", "templates.json");
await status("Saved.");
await typeAfter("A small web server", " One.");
await press("button", "Sign out");
await press("button", "Cancel");
await page.getByRole("button", { name: "Review and save" }).dblclick();
await page.getByRole("dialog").waitFor();
assert.equal(await page.getByRole("dialog").count(), 1);

// Typing goes on during a slow save.
let release;
const released = new Promise((resolve) => (release = resolve));
await onSave((call) => released.then(() => call.fallback()));
await press("button", "Save");
await status("Saving…");
await typeAfter("A small web server", " Two.");
release();
await status("No errors. Not saved yet.");
assert.match(await stored(), /One\."/);

// A save arrives, and its reply is lost.
await onSave((call) => call.fetch().then(() => call.abort()));
await save();
await status("Saved.");
assert.match(await stored(), /One\. Two\./);
await page.unrouteAll();

// Someone else saves: first while there is no edit here, and then while there is one.
const saveElsewhere = async (from, to) => assert.equal((await api(key, "POST", route, (await stored()).replace(from, to))).status, 200);
await saveElsewhere("Any language", "Every language");
await see("Every language");
await typeAfter("A small web server", " Three.");
await saveElsewhere('"faas-code"', '"aio"');
await see("Someone else has saved this file");
await shoot("conflict");
await press("button", "Keep my edit, and add theirs");
await save();
await status("Saved.");
assert.match(await stored(), /Three\.[^]*"aio"/);
await press("link", "sandbox.yaml");
await page.getByRole("option", { name: "aio" }).waitFor({ state: "attached" });

// The server fails, and then the network does.
await press("link", "templates.json");
const notice = page.getByText("The page keeps trying");
const top = async () => (await editor().boundingBox()).y;
const before = await top();
await page.route("**/api/**", (call) => call.fulfill({ status: 503, body: "no" }));
await typeAfter("A small web server", " Four.");
await status("Not checked. Not saved yet.");
await notice.waitFor();
await notice.evaluate((element) => new MutationObserver(() => (window.hasFlickered = true)).observe(element, { childList: true }));
for (let polls = 0; polls < 2; polls++) await page.waitForResponse(`**/${route}`);
assert.equal(await page.evaluate(() => window.hasFlickered), undefined);
assert.equal(await top(), before);
await page.unrouteAll();
await status("No errors. Not saved yet.");
await notice.waitFor({ state: "hidden" });
await press("button", "Reload");
await press("button", "Drop it");
await status("Saved.");
await page.route("**/api/**", (call) => call.abort());
await page.reload();
await see("The server cannot be reached.");
await page.unrouteAll();
await status("Saved.");

// Keys are completed, and the search panel is readable.
await page.locator(".cm-line").getByText('"size"').click();
await page.keyboard.press("End");
await page.keyboard.press("ArrowLeft");
await page.keyboard.type(', "warmu');
await page.getByRole("option", { name: "warmupCmd" }).waitFor();
await page.keyboard.press("Escape");
await page.keyboard.press("Control+f");
await page.keyboard.type("busybox");
await shoot("search");
await press("button", "Reload");
await press("button", "Drop it");

// The values and a policy get findings, which name files as their users do, and a review.
await press("link", "values.yaml");
await editor("values.yaml").press("Control+a");
await page.keyboard.type("policy:\n");
await page.keyboard.type("  allowedReg");
await page.getByRole("option", { name: "allowedRegistries" }).click();
await page.keyboard.insertText("[docker.io]");
await see(/templates\.json:\d+: error/);
await shoot("values");
await page.keyboard.press("ArrowLeft");
await page.keyboard.insertText(", ghcr.io");
await save();
await status("Saved.");
assert.match(await stored("api/v1/config/values"), /allowedRegistries: \[docker.io, ghcr.io\]/);

await press("link", "Policies");
await page.getByLabel("New policy").fill("users");
await page.keyboard.press("Enter");
await status("No errors. Not saved yet.");
await save();
await status("Saved.");
assert.deepEqual(await stored("api/v1/config/policies"), ["users.rego"]);
await editor("users.rego").press("Control+End");
await page.keyboard.insertText("deny contains");
await see(/Line \d+: error/);
await shoot("policies");
await page.keyboard.press("Control+a");
await page.keyboard.press("Delete");
await press("button", "Review and save");
await press("button", "Delete");
await status("Saved.");
assert.deepEqual(await stored("api/v1/config/policies"), []);
await finish();
