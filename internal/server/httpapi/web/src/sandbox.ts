import { call, hasStatus, post, type Sandbox } from "./api";
import { Daemon } from "./daemon";
import { alertLine, button, dim, h, setText, statusLine, type View } from "./dom";
import { files } from "./files";
import { duration } from "./format";
import { log, ports, usage } from "./sandbox-watch";
import { terminal } from "./terminal";

const extension = 15 * 60;

const phases: Record<string, string> = { frozen: "Its processes are frozen.", stored: "Its files are stored, and it has no pod." };

const secondsLeft = (s: Sandbox): number => (Date.parse(s.created_at) - Date.now()) / 1000 + s.timeout;

function timeLeft(s: Sandbox): string {
  if (s.timeout < 0 || s.status === "stopped") return "It has no timeout.";
  return s.status === "paused" ? "The time stands still while it is paused." : duration(secondsLeft(s));
}

const facts: Record<string, (s: Sandbox) => string> = {
  "State": (s) => [s.status, s.trouble ?? phases[s.pausePhase ?? ""], s.filesLost && `It has lost files: ${s.filesLost.reason}`].filter(Boolean).join(". "),
  "Start": (s) => [s.start, s.reason].filter(Boolean).join(": "),
  "Time left": timeLeft,
  "Template": (s) => `${s.template} (${s.image})`,
  "User": (s) => s.user,
  "ID": (s) => s.id,
  "Metadata": (s) => Object.entries(s.metadata ?? {}).map((pair) => pair.join("=")).join(", ") || "none",
};

function actions(id: string, refresh: () => Promise<void>): { element: HTMLElement; show: (s: Sandbox) => void } {
  const alert = alertLine();
  const status = statusLine();
  const route = `sandboxes/${id}`;
  let latest: Sandbox;
  const action = (label: string, run: () => Promise<string>): HTMLButtonElement => button(label, alert, async () => {
    status.textContent = "";
    status.textContent = await run();
    await refresh();
  });
  // One button does both, so that it keeps the focus.
  const pause = action("Pause", async () => {
    const isPaused = latest.status === "paused";
    await post(`${route}/${isPaused ? "connect" : "pause"}`);
    return isPaused ? "Resumed." : "Paused.";
  });
  const checkpoint = action("Checkpoint", async () => {
    const { snapshotID }: { snapshotID: string } = await (await post(`${route}/snapshots`)).json();
    return `The checkpoint ${snapshotID} is taken.`;
  });
  const clone = action("Clone", async () => {
    const [result]: { sandbox?: { sandboxID: string }; error?: { message: string } }[] = await (await post(`${route}/fork`, { timeout: 2 * extension })).json();
    if (!result.sandbox) throw new Error(result.error?.message);
    location.hash = `#sandbox/${result.sandbox.sandboxID}`;
    return "Cloned.";
  });
  const extend = action("Add 15 minutes", async () => {
    await post(`${route}/refreshes`, { duration: Math.ceil(Math.max(0, secondsLeft(latest))) + extension });
    return "Extended.";
  });
  const show = (s: Sandbox): void => {
    latest = s;
    setText(pause, s.status === "paused" ? "Resume" : "Pause");
    [pause, checkpoint, clone].forEach((one) => (one.hidden = s.envd !== "builtin"));
    extend.hidden = s.timeout < 0 || s.status !== "running";
  };
  return { element: h("div", {}, h("div", { className: "bar" }, pause, checkpoint, clone, extend, status), alert), show };
}

function pageOf(id: string): Required<Pick<View, "element" | "refresh">> & { close: () => void } {
  const daemon = new Daemon(id);
  const shell = terminal(daemon);
  const browser = files(daemon);
  const parts = { usage: usage(), ports: ports(), log: log() };
  const title = h("h1", {}, "Sandbox");
  const values = Object.keys(facts).map((name): [string, HTMLElement] => [name, h("dd")]);
  const inside = h("div", {}, shell.element, browser.element);
  const outside = dim("");
  const bar = actions(id, () => refresh());
  const body = h("div", { hidden: true }, bar.element, h("div", { className: "split even" },
    h("div", {}, h("dl", {}, ...values.flatMap(([name, value]) => [h("dt", {}, name), value])), parts.usage.element, parts.ports.element, parts.log.element),
    h("div", {}, outside, inside)));
  let hasEnded = false;
  let hasListed = false;

  const show = (s: Sandbox): void => {
    body.hidden = false;
    setText(title, s.name);
    values.forEach(([name, value]) => setText(value, facts[name](s)));
    bar.show(s);
    inside.hidden = !s.envd || s.status !== "running";
    outside.hidden = !inside.hidden;
    setText(outside, s.envd ? "The terminal and the files are here while it runs." : "For a terminal, files, charts, pauses and checkpoints, set envd: builtin in its template.");
    if (!inside.hidden && !hasListed) browser.showHome();
    hasListed ||= !inside.hidden;
  };
  const refresh = async (): Promise<void> => {
    if (hasEnded) return;
    try {
      const sandbox = await call<Sandbox>("GET", `sandbox/${id}`);
      show(sandbox);
      await Promise.all(Object.values(parts).map((part) => part.refresh(sandbox)));
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
      hasEnded = true;
      shell.close();
      body.replaceWith(h("p", { role: "status" }, "This sandbox has ended, or is not your team's. ", h("a", { href: "#sandboxes" }, "See all sandboxes.")));
    }
  };
  return { element: h("div", {}, title, body), refresh, close: shell.close };
}

/** Shows the sandbox that the address names. Its page stays until another's is opened, and so does its shell. */
export function sandbox(): View {
  const element = h("section");
  let shownID = "";
  let page: ReturnType<typeof pageOf> | undefined;
  const enter = (id: string): void => {
    if (id === shownID) return;
    shownID = id;
    page?.close();
    page = pageOf(id.replace(/[^\w-]/g, ""));
    element.replaceChildren(page.element);
  };
  addEventListener("pagehide", () => page?.close());
  return { element, enter, refresh: async () => page?.refresh() };
}
