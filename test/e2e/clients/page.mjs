import assert from "node:assert/strict";
import { finish, page, press, see, shoot, signIn } from "./browser.mjs";

async function typeAt(line, column, text, erase = 0) {
  await page.getByRole("textbox", { name: "templates.json" }).focus();
  await page.keyboard.press("Control+Home");
  for (const [key, times] of [["ArrowDown", line - 1], ["ArrowRight", column - 1], ["Delete", erase]]) {
    for (let i = 0; i < times; i++) await page.keyboard.press(key);
  }
  await page.keyboard.type(text);
}

await signIn("wrong");
await see("The server does not know this key.");
await shoot("sign-in");
await signIn("ключ");
await see("The server does not know this key.");
await signIn(`\u200b${process.env.ADMIN_KEY} `);
await see("<b>Tags</b> stay text.");

await press("link", "templates.json");
await see("Saved.");
await typeAt(15, 18, "*+");
await see("Line 15: error: the pattern does not compile");
assert.match(await page.locator(".cm-line:has(.cm-lintRange-error)").textContent(), /"pattern"/);
await shoot("editor");
await typeAt(15, 18, "", 2);
await typeAt(9, 22, "3", 1);
await see("No errors. Not saved yet.");
await see("kind: ReplicaSet");
await press("button", "Review and save");
await see('+    "pool": {"size": 3}');
await see('pool "web": it is new, and its size is 3');
await shoot("diff");
await press("button", "Save");
await page.getByRole("status").getByText("Saved.", { exact: true }).waitFor();

await press("link", "Catalogue");
await see("3 of 3 ready");
await shoot("catalogue");

await press("link", "sandbox.yaml");
await see("sbx-template: web");
await shoot("sandbox-yaml");

await press("link", "Try an ID");
await page.getByLabel("Template ID").fill("faas-code-python.3.11");
await page.keyboard.press("Enter");
await see("ghcr.io/agent-sandbox/python:3.11");
await shoot("try");

await press("link", "Sandboxes");
await page.getByLabel("Template", { exact: true }).fill("web");
await page.getByLabel("Name", { exact: true }).fill("my-box");
await page.keyboard.press("Enter");
await see("my-box started warm.");
await page.getByRole("button", { name: "Delete my-box" }).waitFor();
await shoot("sandboxes");
await press("button", "Delete my-box");
assert.equal(await page.evaluate(() => document.activeElement.textContent), "Cancel");
await press("button", "Delete");
await see("No sandbox is running.");

await press("button", "Sign out");
await signIn(process.env.E2B_API_KEY);
await press("link", "templates.json");
await see("Only an admin can edit this.");
await finish();
