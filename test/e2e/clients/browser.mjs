import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { chromium } from "playwright-core";

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim(),
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server"],
});
export const page = await browser.newPage({ viewport: { width: 1280, height: 760 } });
page.setDefaultTimeout(90_000);
const faults = [];
page.on("pageerror", (error) => faults.push(error.message));
page.on("request", (request) => /^data:/.test(request.url()) || request.url().startsWith(process.env.E2B_API_URL) || faults.push(`fetched ${request.url()}`));
page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));

export const see = (text) => page.getByText(text).filter({ visible: true }).first().waitFor();

// press reaches a control with Tab alone, and presses Enter.
export async function press(role, name) {
  const control = page.getByRole(role, { name, exact: true });
  for (let tabs = 0; !(await control.evaluate((element) => element === document.activeElement)); tabs++) {
    assert.ok(tabs < 60, `${name} cannot be reached by keyboard`);
    await page.keyboard.press("Tab");
  }
  await page.keyboard.press("Enter");
}

export async function shoot(name) {
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${colorScheme}.png` });
  }
}

export async function signIn(key) {
  await page.getByLabel("API key").fill(key);
  await page.keyboard.press("Enter");
}

export async function finish() {
  await browser.close();
  assert.deepEqual(faults, []);
}

await page.goto(process.env.E2B_API_URL);
