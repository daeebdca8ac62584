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
  /** Called when the view is shown, and every second while it is. */
  refresh?: () => Promise<void>;
}

export function dim(text: string): HTMLElement {
  return h("div", { className: "dim" }, text);
}

export function form(submit: () => void, ...children: Child[]): HTMLFormElement {
  const onsubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    submit();
  };
  return h("form", { className: "bar", onsubmit }, ...children);
}

/** Runs an action, and shows its failure. */
export async function attempt(alert: HTMLElement, action: () => Promise<void>): Promise<void> {
  alert.textContent = "";
  try {
    await action();
  } catch (error) {
    alert.textContent = error instanceof Error ? error.message : String(error);
  }
}

/** A table that leaves unchanged rows alone, so that a refresh takes neither focus nor selection. */
export function table<T>(headings: string[], empty: string, cells: (item: T) => Child[]): { element: HTMLElement; show: (items: T[]) => void } {
  const body = h("tbody");
  let shown = new Map<string, HTMLElement>();
  const none = h("tr", {}, h("td", { colSpan: headings.length }, dim(empty)));
  const show = (items: T[]): void => {
    shown = new Map(items.map((item) => {
      const key = JSON.stringify(item);
      return [key, shown.get(key) ?? h("tr", {}, ...cells(item).map((cell) => h("td", {}, cell)))];
    }));
    const rows = new Set<Element>(items.length > 0 ? shown.values() : [none]);
    [...body.children].filter((row) => !rows.has(row)).forEach((row) => row.remove());
    [...rows].forEach((row, i) => body.children[i] === row || body.insertBefore(row, body.children[i] ?? null));
  };
  return { element: h("table", {}, h("thead", {}, h("tr", {}, ...headings.map((text) => h("th", { scope: "col" }, text)))), body), show };
}

/** Asks in a modal dialog, where Escape means no. */
export function ask(title: string, verb: string, ...content: Child[]): Promise<boolean> {
  const dialog = h("dialog", { ariaLabel: title }, h("h1", {}, title), ...content);
  dialog.append(h("div", { className: "bar" },
    h("button", { className: "primary", autofocus: true, onclick: () => dialog.close("yes") }, verb),
    h("button", { onclick: () => dialog.close() }, "Cancel")));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "yes");
  }));
}
