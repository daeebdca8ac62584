import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import axe from "axe-core";
import { chromium } from "playwright-core";

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim(),
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server"],
});
export const page = await browser.newPage({ viewport: { width: 1280, height: 760 } });
page.setDefaultTimeout(45_000);
const faults = [];
page.on("pageerror", (error) => faults.push(error.message));
page.on("request", (request) => /^(data|blob):/.test(request.url()) || request.url().startsWith(process.env.E2B_API_URL) || faults.push(`fetched ${request.url()}`));
page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));

export const see = (text) => page.getByText(text).filter({ visible: true }).first().waitFor();

// press reaches a control by keyboard alone, and presses Enter.
export async function press(role, name) {
  const control = page.getByRole(role, { name, exact: true });
  await control.waitFor();
  for (let tabs = 0; !(await control.evaluate((element) => element === document.activeElement)); tabs++) {
    assert.ok(tabs < 60, `${name} cannot be reached by keyboard`);
    // A terminal keeps Tab for its shell.
    await page.keyboard.press("Shift+Tab");
  }
  await page.keyboard.press("Enter");
}

// shoot checks a screen with axe-core and pictures it: light and dark, narrow and wide.
export async function shoot(name) {
  await page.evaluate(`window.axe || (() => { ${axe.source} })()`);
  for (const [width, colorScheme] of [[390, "dark"], [390, "light"], [1280, "dark"], [1280, "light"]]) {
    await page.setViewportSize({ width, height: 760 });
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${colorScheme}-${width}.png`, fullPage: true });
    const where = `${name}, ${colorScheme}, ${width} px`;
    const { violations } = await page.evaluate(() => window.axe.run());
    const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
    faults.push(...serious.map(({ id, nodes }) => `${where}: ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`));
    if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)) faults.push(`${where}: it scrolls sideways`);
  }
}

export const api = (key, method, path, body) => fetch(`${process.env.E2B_API_URL}/${path}`, { method, body, headers: { "X-API-Key": key } });

export async function signIn(key) {
  await page.getByLabel("API key").fill(key);
  await page.keyboard.press("Enter");
}

export async function finish() {
  await browser.close();
  assert.deepEqual(faults, []);
}

await page.goto(process.env.E2B_API_URL);
