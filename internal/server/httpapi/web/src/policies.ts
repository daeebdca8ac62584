import { call } from "./api";
import { alertLine, button, dim, form, h, submit, type View } from "./dom";
import { edit } from "./edit";

const skeleton = `package sandbox.admission

deny contains "say here what is refused, and why" if {
\tinput.sandbox.user == "nobody"
}
`;

/** Each policy that has been opened keeps its editor, so that no edit is lost. */
export function policies(): View {
  const editors = new Map<string, Required<View>>();
  const links = h("div", { className: "bar" });
  const alert = alertLine();
  const name = h("input", { required: true, spellcheck: false, placeholder: "limits.rego" });
  let shown: Required<View> | undefined;

  const add = async (): Promise<void> => {
    const stem = name.value.trim().replace(/\.rego$/, "");
    if (!/^\w[-.\w]*$/.test(stem)) throw new Error("A policy's name has only letters, digits, dots, hyphens and underscores.");
    location.hash = `#policies/${stem}.rego`;
  };
  const element = h("section", {}, h("h1", {}, "Policies"), links, form(h("label", {}, "New policy", name), button("Add", alert, add, submit),
    dim("To delete a policy, save it empty.")), alert);

  const enter = (title: string): void => {
    if (/^\w[-.\w]*\.rego$/.test(title) && !editors.has(title)) {
      const view = edit({ title, route: `policies/${title}`, fields: (text) => ({ policies: { [title]: text } }), skeleton }, true);
      editors.set(title, view);
      element.append(view.element);
    }
    shown = editors.get(title);
    editors.forEach((view) => (view.element.hidden = view !== shown));
    shown?.enter("");
  };
  let listed = "";
  const refresh = async (): Promise<void> => {
    const stored = await call<string[]>("GET", "config/policies");
    const all = [...new Set([...stored, ...editors.keys()])].sort();
    if (JSON.stringify(all) !== listed) {
      listed = JSON.stringify(all);
      links.replaceChildren(...(all.length > 0 ? all.map((title) => h("a", { href: `#policies/${title}` }, title)) : [dim("There are only the built-in rules.")]));
    }
    await shown?.refresh();
  };
  return { element, enter, refresh };
}
