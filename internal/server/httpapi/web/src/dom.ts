// Everything is built from nodes and strings, never from markup, so a user's text stays text.
export type Child = Node | string;

export function h<K extends keyof HTMLElementTagNameMap>(tag: K, properties: Partial<HTMLElementTagNameMap[K]> = {}, ...children: Child[]): HTMLElementTagNameMap[K] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** A view stays in the page while hidden, so that no edit is lost. */
export interface View {
  element: HTMLElement;
  /** Called when the view is shown, with what follows its name in the address. */
  enter?: (argument: string) => void;
  /** Called after that, and every second while it is shown. */
  refresh?: () => Promise<void>;
}

export function dim(text: string): HTMLElement {
  return h("div", { className: "dim" }, text);
}

/** Changes a text only if it differs, so that a selection stays and a screen reader does not repeat it. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Runs an action, and shows its failure. */
export async function attempt(alert: HTMLElement, action: () => Promise<void>): Promise<void> {
  alert.textContent = "";
  await action().catch((error: unknown) => (alert.textContent = messageOf(error)));
}

/** A button that is busy until its action ends. It is not disabled meanwhile, since that would take its focus. */
export function button(label: string, alert: HTMLElement, action: () => Promise<void>, properties: Partial<HTMLButtonElement> = {}): HTMLButtonElement {
  const element = h("button", { type: "button", ...properties }, label);
  element.onclick = async (event: MouseEvent): Promise<void> => {
    if (element.type === "submit" && !element.form?.reportValidity()) return;
    event.preventDefault();
    // A warm start can end between the two clicks of a double click.
    if (element.ariaDisabled || event.detail > 1) return;
    element.ariaDisabled = "true";
    await attempt(alert, action);
    element.ariaDisabled = null;
  };
  return element;
}

/** The properties of a form's main button. */
export const submit: Partial<HTMLButtonElement> = { type: "submit", className: "primary" };

export function form(...children: Child[]): HTMLFormElement {
  return h("form", { className: "bar" }, ...children);
}

export function alertLine(): HTMLElement {
  return h("p", { role: "alert" });
}

export function statusLine(): HTMLElement {
  return h("span", { role: "status", className: "dim" });
}

/** A table that leaves unchanged rows alone, so that a refresh takes neither focus nor selection. */
export function table<T>(headings: string[], empty: string, cells: (item: T) => Child[]): { element: HTMLElement; show: (items: T[]) => void } {
  const body = h("tbody");
  let shown = new Map<string, HTMLElement>();
  const none = h("tr", {}, h("td", { colSpan: headings.length }, dim(empty)));
  const cell = (content: Child, column: number): HTMLElement => {
    const element = h("td", {}, content);
    element.dataset.heading = headings[column]; // A narrow screen shows it in the cell.
    return element;
  };
  const show = (items: T[]): void => {
    shown = new Map(items.map((item) => {
      const key = JSON.stringify(item);
      return [key, shown.get(key) ?? h("tr", {}, ...cells(item).map(cell))];
    }));
    const rows = new Set<Element>(items.length > 0 ? shown.values() : [none]);
    [...body.children].filter((row) => !rows.has(row)).forEach((row) => row.remove());
    [...rows].forEach((row, i) => body.children[i] === row || body.insertBefore(row, body.children[i] ?? null));
  };
  return { element: h("table", {}, h("thead", {}, h("tr", {}, ...headings.map((text) => h("th", { scope: "col" }, text)))), body), show };
}

/** Asks in a modal dialog, where Escape means no. */
export function ask(title: string, verb: string, ...content: Child[]): Promise<boolean> {
  return showDialog(title, verb, false, content);
}

/** Asks before something is lost. The focus starts on Cancel. */
export function askBeforeLoss(title: string, verb: string, ...content: Child[]): Promise<boolean> {
  return showDialog(title, verb, true, content);
}

function showDialog(title: string, verb: string, losesSomething: boolean, content: Child[]): Promise<boolean> {
  const dialog = h("dialog", { ariaLabel: title }, h("h1", {}, title), ...content);
  // The second click of a double click may land on the dialog that the first has opened.
  const answer = (value: string) => (event: MouseEvent): void => void (event.detail > 1 || dialog.close(value));
  dialog.append(h("div", { className: "bar" },
    h("button", { className: "primary", autofocus: !losesSomething, onclick: answer("yes") }, verb),
    h("button", { autofocus: losesSomething, onclick: answer("") }, "Cancel")));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "yes");
  }));
}
