import { call, type Checkpoint, type Sandbox, send } from "./api";
import { alertLine, askBeforeLoss, button, dim, h, table, type View } from "./dom";
import { bytes } from "./format";

export function checkpoints(): View {
  const alert = alertLine();
  const title = h("h1", { tabIndex: -1 }, "Checkpoints");
  const start = async (c: Checkpoint): Promise<void> => {
    const made = await call<Sandbox>("POST", "sandbox", { template: c.id });
    location.hash = `#sandbox/${made.id}`;
  };
  const remove = async (c: Checkpoint): Promise<void> => {
    if (!await askBeforeLoss(`Delete ${c.name}?`, "Delete", "The sandboxes that were started from it keep their files.")) return;
    await send("DELETE", `templates/${c.id}`);
    await refresh();
    title.focus();
  };
  const list = table<Checkpoint>(["Name", "Taken of", "Taken", "Size", "Action"], "Your team has no checkpoints. Take one on a sandbox's page.", (c) => [
    h("code", {}, c.name), h("div", {}, c.sandbox, dim(c.template)), new Date(c.taken).toLocaleString(), bytes(c.size),
    h("div", {},
      button("Start a sandbox", alert, () => start(c), { ariaLabel: `Start a sandbox from ${c.name}` }), " ",
      button("Delete", alert, () => remove(c), { ariaLabel: `Delete ${c.name}` })),
  ]);
  const refresh = async (): Promise<void> => list.show(await call<Checkpoint[]>("GET", "checkpoints"));
  return { element: h("section", {}, title, alert, list.element), refresh };
}
