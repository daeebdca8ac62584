// The parts of a sandbox's page that only follow it.
import { get, type Metric, type Sandbox } from "./api";
import { chart } from "./chart";
import { type Child, dim, h, setText } from "./dom";
import { bytes } from "./format";

export interface Part { element: HTMLElement; refresh: (sandbox: Sandbox) => Promise<void> }

const samplesShown = 120;
const linesShown = 300;

export function usage(): Part {
  const cpu = chart(samplesShown, "2 minutes ago");
  const memory = chart(samplesShown, "2 minutes ago");
  const samples = new Map<number, Metric>();
  const element = h("div", { className: "charts" }, cpu.element, memory.element);
  const refresh = async (sandbox: Sandbox): Promise<void> => {
    element.hidden = !sandbox.envd;
    if (!sandbox.envd) return;
    const latest = (await get<Metric[]>(`sandboxes/${sandbox.id}/metrics`)).at(0);
    const now = Math.floor(Date.now() / 1000);
    if (latest) samples.set(now, latest);
    samples.forEach((_, second) => second <= now - samplesShown && samples.delete(second));
    // Polls are a little over a second apart, so a second may have none.
    const shown = Array.from({ length: samplesShown }, (_, i) => now - samplesShown + 1 + i).map((second) => samples.get(second) ?? samples.get(second - 1));
    cpu.show(latest ? `CPU: ${latest.cpuUsedPct.toFixed(0)}%` : "CPU: not running", 100, { className: "accent", values: shown.map((m) => m?.cpuUsedPct) });
    memory.show(latest ? `Memory: ${bytes(latest.memUsed)} of ${bytes(latest.memTotal)}` : "Memory: not running", 1,
      { className: "accent", values: shown.map((m) => m && m.memUsed / m.memTotal) });
  };
  return { element, refresh };
}

export function log(): Part {
  const text = h("pre", { className: "log", tabIndex: 0, role: "region", ariaLabel: "The sandbox's log" });
  const refresh = async (sandbox: Sandbox): Promise<void> => {
    const { logs } = await get<{ logs: { message: string }[] }>(`v2/sandboxes/${sandbox.id}/logs?direction=backward&limit=${linesShown}`);
    const isAtEnd = text.scrollHeight - text.scrollTop - text.clientHeight < 8;
    setText(text, logs.map((line) => line.message).reverse().join("\n") || "Nothing is logged yet.");
    if (isAtEnd) text.scrollTop = text.scrollHeight;
  };
  return { element: h("div", {}, h("h2", {}, "Log"), text), refresh };
}

function linkTo(sandbox: Sandbox, port: number): Child[] {
  const id = sandbox.publicID ?? sandbox.id;
  if (!sandbox.domain && port !== sandbox.port) return [dim(`Only port ${sandbox.port} has a link, until the chart's value api.domain is set.`)];
  const address = sandbox.domain ? `//${port}-${id}.${sandbox.domain}${location.port && `:${location.port}`}/` : `sandbox/${id}/`;
  const { href } = new URL(address, location.href);
  const link = h("a", { href, target: "_blank", rel: "noopener noreferrer" }, href);
  return sandbox.publicID ? [link] : [link, dim("It needs the header X-API-Key. For a link that a browser can open, create the sandbox with public ports.")];
}

export function ports(): Part {
  const link = h("div", { role: "status" });
  const port = h("input", { type: "number", min: "1", max: "65535" });
  let show = (): void => undefined;
  port.oninput = (): void => show();
  const refresh = async (sandbox: Sandbox): Promise<void> => {
    if (link.hasChildNodes()) return;
    port.valueAsNumber = sandbox.port;
    show = (): void => link.replaceChildren(...(port.value && port.validity.valid ? linkTo(sandbox, port.valueAsNumber) : [dim("Give a port from 1 to 65535.")]));
    show();
  };
  return { element: h("div", {}, h("h2", {}, "Ports"), h("div", { className: "bar" }, h("label", {}, "Port", port), link)), refresh };
}
