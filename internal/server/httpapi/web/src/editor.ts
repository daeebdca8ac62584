import { json } from "@codemirror/lang-json";
import { yaml } from "@codemirror/lang-yaml";
import { syntaxHighlighting } from "@codemirror/language";
import { type Diagnostic, lintGutter, setDiagnostics } from "@codemirror/lint";
import { EditorState, type Text } from "@codemirror/state";
import { EditorView } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { basicSetup } from "codemirror";
import type { Finding } from "./api";
import { completeKeys, type Schema } from "./completion";

// The server counts columns in code points, and CodeMirror in UTF-16 units.
function span(doc: Text, finding: Finding): { from: number; to: number } {
  const line = doc.line(Math.min(Math.max(finding.line, 1), doc.lines));
  return { from: line.from + [...line.text].slice(0, Math.max(finding.column - 1, 0)).join("").length, to: line.to };
}

/** CodeMirror, with the server's findings. Tab is left to move the focus. */
export class Editor {
  private readonly view = new EditorView();
  readonly element: HTMLElement = this.view.dom;

  constructor(private readonly label: string, private readonly readOnly: boolean, private readonly onEdit: () => void) {}

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Starts afresh. With a schema, the editor completes keys. */
  load(doc: string, schema?: Promise<Schema>): void {
    const isJSON = /^\s*(\[|\{\s*")/.test(doc);
    const language = this.label.endsWith(".rego") ? [] : isJSON ? json() : yaml();
    const completion = schema ? [{ autocomplete: completeKeys(schema, isJSON) }] : [];
    const extensions = [
      basicSetup, language, syntaxHighlighting(classHighlighter), lintGutter(), EditorState.languageData.of(() => completion),
      EditorState.readOnly.of(this.readOnly), EditorView.contentAttributes.of({ "aria-label": this.label, tabindex: "0" }),
      EditorView.updateListener.of((update) => update.docChanged && this.onEdit()),
    ];
    this.view.setState(EditorState.create({ doc, extensions }));
  }

  /** Changes the whole text, as an edit that can be undone. */
  replace(text: string): void {
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert: text } });
  }

  mark(findings: Finding[]): void {
    const diagnostics = findings.map((f): Diagnostic => ({ ...span(this.view.state.doc, f), severity: f.severity, message: f.message, source: f.hint }));
    this.view.dispatch(setDiagnostics(this.view.state, diagnostics));
  }

  focus(): void {
    this.view.focus();
  }

  goTo(finding: Finding): void {
    this.view.dispatch({ selection: { anchor: span(this.view.state.doc, finding).from }, scrollIntoView: true });
    this.view.focus();
  }
}
