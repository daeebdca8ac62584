import { call, type Explanation, type Value } from "./api";
import { button, form, h, submit, table, type View } from "./dom";

function explanation(x: Explanation): HTMLElement {
  const values = table<Value>(["Field", "From", "Value"], "", (v) => [v.field, v.from, h("code", {}, v.value)]);
  values.show(x.values.filter((v) => v.value !== ""));
  const captures = Object.entries(x.captures ?? {}).map(([name, value]) => `, ${name} = ${value}`).join("");
  return h("div", { className: "split even" },
    h("div", {},
      h("p", {}, "Template ", h("strong", {}, x.template), `, matched by ${x.matchedBy}${captures}.`),
      h("p", {}, x.warm ? "It starts warm if a member of the pool is ready." : `It starts cold: ${x.reason}.`),
      ...x.findings.map((f) => h("p", { className: f.severity }, f.message)), values.element),
    h("pre", { tabIndex: 0, role: "region", ariaLabel: "ReplicaSet" }, x.manifest));
}

export function tryID(): View {
  const [id, alert, result] = [h("input", { size: 36, required: true, spellcheck: false }), h("p", { role: "alert" }), h("div")];
  const explain = async (): Promise<void> => {
    result.replaceChildren();
    result.replaceChildren(explanation(await call<Explanation>("POST", "explain", { template: id.value })));
  };
  const box = form(h("label", {}, "Template ID", id), button("Try", alert, explain, submit));
  return { element: h("section", {}, h("h1", {}, "Try an ID"), box, alert, result) };
}
