// What an editor shows of a check: its findings, and the review before a save.
import type { Finding, Trial } from "./api";
import { ask, dim, h } from "./dom";

/** The server names a file by its key in the ConfigMap. */
const fileNames: Record<string, string> = { "config-templates": "templates.json", "config-sandbox-template": "sandbox.yaml", "config-values": "values.yaml" };

export const fileOf = (finding: Finding): string => fileNames[finding.file] ?? finding.file;

export const isError = (finding: Finding): boolean => finding.severity === "error";

export function findingRow(finding: Finding, openFile: string, goTo: (finding: Finding) => void): HTMLElement {
  const isHere = fileOf(finding) === openFile;
  const place = isHere ? `Line ${finding.line}` : [fileOf(finding), finding.line].filter(Boolean).join(":");
  return h("li", {}, h("button", { onclick: () => isHere && goTo(finding) },
    h("span", { className: finding.severity }, `${place && `${place}: `}${finding.severity}: `), finding.message, dim(finding.hint)));
}

function diff(label: string, text: string): HTMLElement[] {
  const classes: Record<string, string> = { "+": "added", "-": "removed", "@": "dim" };
  const line = (one: string): HTMLElement => h("span", { className: one.startsWith("warning:") ? "warning" : classes[one[0]] ?? "" }, `${one}\n`);
  return [h("h2", {}, label), h("pre", { tabIndex: 0, role: "region", ariaLabel: label }, ...text.trimEnd().split("\n").map(line))];
}

export function review(title: string, verb: string, trial: Trial): Promise<boolean> {
  return ask(`${verb} ${title}?`, verb, ...diff("The file", trial.diff), ...diff("Sandboxes and pools", trial.changes));
}
