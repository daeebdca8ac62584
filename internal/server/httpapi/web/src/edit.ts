import { call, type Finding, send, type Trial } from "./api";
import { ask, attempt, dim, h, type View } from "./dom";
import { Editor } from "./editor";

/** A part of the configuration: its name, its route, its field in a check, and its file in findings. */
export interface Part { title: string; route: string; field: string; file: string }

function diff(text: string): HTMLElement {
  const classes: Record<string, string> = { "+": "added", "-": "removed", "@": "dim" };
  return h("pre", { tabIndex: 0 }, ...text.trimEnd().split("\n").map((line) => h("span", { className: classes[line[0]] ?? "" }, `${line}\n`)));
}

export function edit(part: Part, admin: boolean): View {
  const route = `api/v1/config/${part.route}`;
  let saved: string | undefined;
  let etag = "";
  let timer = 0;
  const editor = new Editor(part.title, !admin, () => {
    status.textContent = "Checking…";
    clearTimeout(timer);
    timer = setTimeout(recheck, 300);
  });
  const alert = h("p", { role: "alert" });
  const status = h("span", { role: "status", className: "dim" });
  const findings = h("ul", { className: "findings", ariaLabel: "Findings" });
  const preview = h("pre", { tabIndex: 0, ariaLabel: "Preview" });
  const names = h("select", { onchange: () => recheck() });

  const row = (f: Finding): HTMLElement => {
    const here = f.file === part.file;
    return h("li", {}, h("button", { onclick: () => here && editor.goTo(f) },
      h("span", { className: f.severity }, `${here ? "Line " : `${f.file}:`}${f.line}: ${f.severity}: `), f.message, dim(f.hint)));
  };

  /** Returns nothing if the text has changed meanwhile. With `cluster`, the cluster has its say too. */
  const check = async (cluster = false): Promise<Trial | undefined> => {
    const text = editor.text;
    const trial = await call<Trial>("POST", "config/check", { [part.field]: text, preview: names.value, cluster });
    if (text !== editor.text) return undefined;
    const errors = trial.findings.filter((f) => f.severity === "error");
    editor.mark(trial.findings.filter((f) => f.file === part.file));
    findings.replaceChildren(...[...errors, ...trial.findings.filter((f) => f.severity !== "error")].map(row));
    status.textContent = errors.length > 0 ? "Mend the errors before saving." : text === saved ? "Saved." : "No errors. Not saved yet.";
    preview.classList.toggle("dim", errors.length > 0);
    if (errors.length > 0) return undefined;
    names.replaceChildren(...trial.names.map((name) => h("option", { value: name, selected: name === names.value }, name)));
    preview.textContent = trial.preview;
    return trial;
  };
  const recheck = (): Promise<void> => attempt(alert, async () => void (await check()));

  const load = async (): Promise<void> => {
    const response = await send("GET", route);
    const reply: { data: string } = await response.json();
    editor.load(reply.data);
    [saved, etag] = [editor.text, response.headers.get("ETag") ?? ""];
    if (admin) await check();
  };

  const save = async (): Promise<void> => {
    clearTimeout(timer); // A later check would wipe the cluster's findings.
    const [text, trial] = [editor.text, await check(true)];
    if (!trial || text === saved) return;
    if (await ask(`Save ${part.title}?`, "Save", h("h2", {}, "The file"), diff(trial.diff), h("h2", {}, "Sandboxes and pools"), diff(trial.changes))) {
      [saved, etag] = [text, (await send("POST", route, text, { "If-Match": etag })).headers.get("ETag") ?? ""];
      status.textContent = "Saved.";
    }
  };

  const reload = async (): Promise<void> => {
    if (editor.text === saved || await ask("Drop your edit?", "Drop it", "The saved file will take its place.")) await load();
  };

  addEventListener("beforeunload", (event) => saved !== undefined && editor.text !== saved && event.preventDefault());
  const actions = h("div", { className: "bar" },
    admin ? h("button", { className: "primary", onclick: () => attempt(alert, save) }, "Review and save") : dim("Only an admin can edit this."),
    h("button", { onclick: () => attempt(alert, reload) }, "Reload"), status);
  const element = h("section", {}, h("h1", {}, part.title), h("div", { className: "split" },
    h("div", {}, actions, alert, editor.element, findings),
    h("div", { hidden: !admin }, h("div", { className: "bar" }, h("label", {}, "Preview of", names)), preview)));
  return { element, refresh: async () => (saved === undefined ? load() : undefined) };
}
