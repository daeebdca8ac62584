import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import type { Daemon } from "./daemon";
import { alertLine, button, h, messageOf, statusLine } from "./dom";

interface StartReply { event: { start?: { pid: number }; data?: { pty?: string } } }

const shell = { cmd: "/bin/sh", args: ["-c", "command -v bash >/dev/null && exec bash -il; exec sh -il"], envs: { TERM: "xterm-256color", LANG: "C.UTF-8" } };

const toBase64 = (text: string): string => btoa(Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join(""));
const fromBase64 = (text: string): Uint8Array => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

/** Runs a shell in a terminal, until it ends or the signal comes. */
async function runShell(daemon: Daemon, screen: Terminal, signal: AbortSignal, onError: (error: unknown) => void): Promise<void> {
  const size = (): object => ({ size: { cols: screen.cols, rows: screen.rows } });
  let pid: number | undefined;
  let started = (): void => undefined;
  // Calls go one after another, so that keys arrive in their order.
  let queue = new Promise<void>((resolve) => (started = resolve));
  const enqueue = (procedure: string, request: () => object): void => {
    queue = queue.then(() => daemon.call<void>(`process.Process/${procedure}`, { process: { pid }, ...request() })).catch(onError);
  };
  let typed = "";
  const takeTyped = (): object => {
    const input = { pty: toBase64(typed) };
    typed = "";
    return { input };
  };
  const listeners = [
    screen.onData((text) => {
      if (typed === "") enqueue("SendInput", takeTyped);
      typed += text;
    }),
    screen.onResize(() => enqueue("Update", () => ({ pty: size() }))),
  ];
  try {
    for await (const { event } of daemon.stream<StartReply>("process.Process/Start", { process: shell, pty: size() }, signal)) {
      pid ??= event.start?.pid;
      started();
      // Waiting for the screen holds back a program that writes faster than it can be shown.
      await new Promise<void>((resolve) => screen.write(fromBase64(event.data?.pty ?? ""), resolve));
    }
  } catch (error) {
    // A shell outlives its stream. If this fails, the sandbox has gone or is paused.
    daemon.call("process.Process/SendSignal", { process: { pid }, signal: "SIGNAL_SIGKILL" }).catch(() => undefined);
    if (!signal.aborted) onError(error);
  } finally {
    listeners.forEach((listener) => listener.dispose());
  }
}

/** A terminal opens only on request, since a shell keeps its sandbox from counting as idle. */
export function terminal(daemon: Daemon): { element: HTMLElement; close: () => void } {
  const alert = alertLine();
  const status = statusLine();
  const host = h("div");
  const box = h("div", { className: "terminal-box", hidden: true }, host);
  const screen = new Terminal({ fontSize: 13, fontFamily: 'ui-monospace, "DejaVu Sans Mono", monospace', minimumContrastRatio: 4.5 });
  const fit = new FitAddon();
  screen.loadAddon(fit);
  screen.attachCustomKeyEventHandler((event) => !(event.key === "Tab" && event.shiftKey));
  const resizes = new ResizeObserver(() => host.offsetWidth > 0 && fit.fit());
  let session: AbortController | undefined;

  const open = async (): Promise<void> => {
    box.hidden = false;
    if (!screen.element) screen.open(host);
    fit.fit();
    resizes.observe(host);
    screen.reset();
    screen.focus();
    session = new AbortController();
    toggle.textContent = "Close the terminal";
    status.textContent = "Shift+Tab leaves it.";
    void runShell(daemon, screen, session.signal, (error) => (alert.textContent = messageOf(error))).then(() => {
      session = undefined;
      toggle.textContent = "Open a terminal";
      status.textContent = "The shell has ended.";
    });
  };
  const toggle = button("Open a terminal", alert, async () => (session ? session.abort() : open()));
  const close = (): void => {
    session?.abort();
    resizes.disconnect();
  };
  return { element: h("div", {}, h("h2", {}, "Terminal"), h("div", { className: "bar" }, toggle, status), alert, box), close };
}
