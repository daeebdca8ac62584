// What the scripts that work inside a sandbox share.
import { once } from "node:events";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

/** Polls until a check no longer throws, and returns its result. The time-out only bounds a hang. */
export async function eventually(check) {
  const deadline = Date.now() + 60_000;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(25);
  }
}

/** Gets a page from a host that `getHost` gave. The tests have no DNS, so the request goes to the API's address. */
export async function visit(host, path, headers = {}) {
  const request = get(new URL(path, process.env.E2B_SANDBOX_URL), { headers: { ...headers, host } });
  const [response] = await once(request, "response");
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

/** Collects what a terminal prints. Pass it as the options of `pty.create` or `pty.connect`. */
export function screen() {
  const decoder = new TextDecoder();
  let shown = "";
  return {
    cols: 80,
    rows: 24,
    onData: (data) => (shown += decoder.decode(data, { stream: true })),
    shows: (pattern) =>
      eventually(() => {
        if (!pattern.test(shown)) throw new Error(`want ${pattern} on the terminal, which shows:\n${shown}`);
      }),
  };
}

/** Types a line into a terminal. */
export const type = (sandbox, pid, line) => sandbox.pty.sendInput(pid, new TextEncoder().encode(`${line}\n`));

/** Runs a command, and returns its output without the last line break. */
export const output = async (sandbox, command, options) => (await sandbox.commands.run(command, options)).stdout.trimEnd();
