import { call, type Sandbox } from "./api";
import { ask, attempt, dim, form, h, table, type View } from "./dom";

function ends(s: Sandbox): string {
  if (s.status === "paused") return "not while paused";
  return s.timeout < 0 || s.status === "stopped" ? "never" : new Date(Date.parse(s.created_at) + s.timeout * 1000).toLocaleString();
}

export function sandboxes(): View {
  const [alert, status] = [h("p", { role: "alert" }), h("span", { role: "status", className: "dim" })];
  const [template, name] = [h("input", { required: true, spellcheck: false }), h("input", { placeholder: "optional", spellcheck: false })];
  const list = table<Sandbox>(["Name", "Template", "User", "Status", "Start", "Ends", "Action"], "No sandbox is running.", (s) => [
    h("code", {}, s.name), s.template, s.user, h("span", { className: s.status === "running" ? "good" : "warning" }, s.status),
    h("div", {}, s.start, dim(s.reason)), ends(s),
    h("button", { ariaLabel: `Delete ${s.name}`, onclick: () => attempt(alert, () => remove(s)) }, "Delete"),
  ]);
  const refresh = async (): Promise<void> => list.show(await call<Sandbox[]>("GET", "sandbox"));
  const remove = async (s: Sandbox): Promise<void> => {
    if (await ask(`Delete ${s.name}?`, "Delete", "All that it holds is lost.")) {
      await call<string>("DELETE", `sandbox/${s.id}`);
      await refresh();
      template.focus();
    }
  };
  const create = async (): Promise<void> => {
    status.textContent = "Starting…";
    const made = await call<Sandbox>("POST", "sandbox", { template: template.value, name: name.value }).finally(() => (status.textContent = ""));
    status.textContent = `${made.name} started ${made.start}.`;
    await refresh();
  };
  const box = form(() => attempt(alert, create),
    h("label", {}, "Template", template), h("label", {}, "Name", name), h("button", { className: "primary" }, "Create"), status);
  return { element: h("section", {}, h("h1", {}, "Sandboxes"), box, alert, list.element), refresh };
}
