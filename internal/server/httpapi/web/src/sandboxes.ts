import { call, type Sandbox } from "./api";
import { alertLine, askBeforeLoss, button, dim, form, h, statusLine, submit, table, type View } from "./dom";

function ends(s: Sandbox): string {
  if (s.status === "paused") return "not while paused";
  return s.timeout < 0 || s.status === "stopped" ? "never" : new Date(Date.parse(s.created_at) + s.timeout * 1000).toLocaleString();
}

export function sandboxes(): View {
  const alert = alertLine();
  const status = statusLine();
  const template = h("input", { required: true, spellcheck: false });
  const name = h("input", { placeholder: "optional", spellcheck: false });
  const isPublic = h("input", { type: "checkbox" });
  const list = table<Sandbox>(["Name", "Template", "User", "Status", "Start", "Ends", "Action"], "No sandbox is running.", (s) => [
    h("a", { href: `#sandbox/${s.id}` }, h("code", {}, s.name)), s.template, s.user,
    h("span", { className: s.status === "running" ? "good" : "warning" }, s.status), h("div", {}, s.start, dim(s.reason)), ends(s),
    button("Delete", alert, () => remove(s), { ariaLabel: `Delete ${s.name}` }),
  ]);
  const refresh = async (): Promise<void> => list.show(await call<Sandbox[]>("GET", "sandbox"));
  const remove = async (s: Sandbox): Promise<void> => {
    if (await askBeforeLoss(`Delete ${s.name}?`, "Delete", "All that it holds is lost.")) {
      await call<string>("DELETE", `sandbox/${s.id}`);
      await refresh();
      template.focus();
    }
  };
  const create = async (): Promise<void> => {
    status.textContent = "Starting…";
    const request = { template: template.value, name: name.value, allowPublicTraffic: isPublic.checked || undefined };
    const made = await call<Sandbox>("POST", "sandbox", request).finally(() => (status.textContent = ""));
    status.textContent = `${made.name} started ${made.start}.`;
    await refresh();
  };
  const box = form(h("label", {}, "Template", template), h("label", {}, "Name", name), h("label", {}, isPublic, "Public ports"),
    button("Create", alert, create, submit), status);
  return { element: h("section", {}, h("h1", {}, "Sandboxes"), box, alert, list.element), refresh };
}
