import { merge } from "node-diff3";
import { call, type Finding, get, type Trial } from "./api";
import type { Schema } from "./completion";
import { alertLine, askBeforeLoss, button, dim, h, setText, statusLine, type View } from "./dom";
import { Editor } from "./editor";
import { fileOf, findingRow, isError, review } from "./review";
import { StoredFile, type Version } from "./stored";

/** A file of the configuration. */
export interface Part {
  title: string;
  /** Below api/v1/config. */
  route: string;
  /** Returns the fields of a check of a text. */
  fields: (text: string) => object;
  schema?: string;
  /** What the editor starts with if the file is empty. */
  skeleton?: string;
}

const unsavedChecks: (() => boolean)[] = [];

export const hasUnsavedEdit = (): boolean => unsavedChecks.some((isUnsaved) => isUnsaved());

export function edit(part: Part, admin: boolean): Required<View> {
  const file = new StoredFile(`api/v1/config/${part.route}`);
  const alert = alertLine();
  const status = statusLine();
  const findings = h("ul", { className: "findings", ariaLabel: "Findings" });
  const preview = h("pre", { tabIndex: 0, role: "region", ariaLabel: "Preview" });
  const names = h("select", { onchange: () => checkSoon() });
  const editor = new Editor(part.title, !admin, () => checkSoon());

  // These hold all that the status line says, so that it can always be worked out again.
  let checked: { text: string; hasErrors: boolean } | undefined;
  let hasCheckFailed = false;
  let isSaving = false;
  /** What someone else has saved since the edit began. */
  let theirs: Version | undefined;
  let timer = 0;

  const startingText = (): string => file.base?.text || (part.skeleton ?? "");
  const isEdited = (): boolean => file.base !== undefined && editor.text !== startingText();
  unsavedChecks.push(isEdited);

  const describe = (): string => {
    const isStored = editor.text === file.base?.text;
    if (isSaving) return "Saving…";
    if (theirs) return "Not saved yet.";
    if (checked?.text !== editor.text) return isStored ? "Saved." : hasCheckFailed ? "Not checked. Not saved yet." : "Checking…";
    if (checked.hasErrors) return "Mend the errors before saving.";
    return isStored ? "Saved." : "No errors. Not saved yet.";
  };
  const showStatus = (): void => {
    setText(status, admin && file.base ? describe() : "");
    notice.hidden = !theirs;
  };

  /** Returns nothing if the text has errors, or has changed meanwhile. With `cluster`, the cluster has its say too. */
  const check = async (cluster = false): Promise<Trial | undefined> => {
    const text = editor.text;
    try {
      const trial = await call<Trial>("POST", "config/check", { ...part.fields(text), preview: names.value, cluster });
      hasCheckFailed = false;
      if (text !== editor.text) return undefined;
      checked = { text, hasErrors: trial.findings.some(isError) };
      editor.mark(trial.findings.filter((f) => fileOf(f) === part.title));
      // Errors come first, and then this file's warnings.
      const urgency = (f: Finding): number => 2 * Number(isError(f)) + Number(fileOf(f) === part.title);
      findings.replaceChildren(...trial.findings.toSorted((a, b) => urgency(b) - urgency(a)).map((f) => findingRow(f, part.title, (one) => editor.goTo(one))));
      preview.classList.toggle("dim", checked.hasErrors);
      if (checked.hasErrors) return undefined;
      names.replaceChildren(...trial.names.map((name) => h("option", { value: name, selected: name === names.value }, name)));
      preview.textContent = trial.preview;
      return trial;
    } catch (error) {
      hasCheckFailed = true;
      throw error;
    } finally {
      showStatus();
    }
  };
  const checkSoon = (): void => {
    showStatus();
    clearTimeout(timer);
    // The next refresh tries a failed check again, and reports it.
    if (admin) timer = setTimeout(() => check().catch(() => undefined), 300);
  };

  const load = (version: Version): void => {
    file.base = version;
    theirs = undefined;
    editor.load(startingText(), part.schema ? get<Schema>(`assets/schemas/${part.schema}`).catch(() => ({})) : undefined);
    checkSoon();
  };

  /** Compares the server's file with the one that the edit started from. */
  const follow = async (): Promise<void> => {
    const latest = await file.read();
    if (!latest) return;
    if (latest.etag === file.base?.etag) {
      theirs = undefined;
    } else if (file.base && [editor.text, file.lastSent].includes(latest.text)) {
      file.base = latest;
      theirs = undefined;
      alert.textContent = ""; // It may say that this very save has failed.
    } else if (isEdited()) {
      theirs = latest;
    } else {
      load(latest);
    }
    showStatus();
  };

  const save = async (): Promise<void> => {
    clearTimeout(timer); // A later check would wipe the cluster's findings.
    await follow();
    if (theirs) throw new Error("First keep your edit or drop it.");
    const text = editor.text.trim() === "" ? "" : editor.text;
    const trial = await check(true);
    if (!trial || text === file.base?.text || !await review(part.title, text === "" ? "Delete" : "Save", trial)) return;
    isSaving = true;
    showStatus();
    await file.write(text).finally(() => {
      isSaving = false;
      showStatus();
    });
  };

  const keepEdit = async (): Promise<void> => {
    if (!theirs) return;
    const [mine, base, other] = [editor.text, file.base?.text ?? "", theirs.text].map((text) => text.split("\n"));
    const merged = merge(mine, base, other, { label: { a: "your edit", b: "saved meanwhile" } });
    file.base = theirs;
    theirs = undefined;
    editor.replace(merged.result.join("\n"));
    editor.focus();
    if (merged.conflict) throw new Error("You both changed the same lines. Both versions are between <<<<<<< and >>>>>>>: keep what is right.");
  };

  const reload = async (): Promise<void> => {
    if (isEdited() && !await askBeforeLoss("Drop your edit?", "Drop it", "The saved file will take its place.")) return;
    const latest = await file.read();
    if (latest) load(latest);
  };

  const notice = h("div", { className: "bar notice", role: "alert", hidden: true },
    "Someone else has saved this file since you began.", button("Keep my edit, and add theirs", alert, keepEdit), button("Drop my edit", alert, reload));
  const actions = h("div", { className: "bar" },
    admin ? button("Review and save", alert, save, { className: "primary" }) : dim("Only an admin can edit this."), button("Reload", alert, reload), status);
  const element = h("section", {}, h("h1", {}, part.title), h("div", { className: "split" },
    h("div", {}, actions, notice, alert, editor.element, findings),
    h("div", { hidden: !admin }, h("div", { className: "bar" }, h("label", {}, "Preview of", names)), preview)));
  const refresh = async (): Promise<void> => {
    await follow();
    if (hasCheckFailed) await check();
  };
  // Another file may have changed the findings, and the templates to preview.
  return { element, enter: () => file.base && checkSoon(), refresh };
}
