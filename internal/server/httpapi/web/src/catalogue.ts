import { call, type Overview, type Pool, type Template } from "./api";
import { dim, h, table, type View } from "./dom";

function level(pool: Pool): HTMLElement {
  const subset = pool.pool.split("/")[1];
  const notes = [pool.starting > 0 && `${pool.starting} starting`, pool.outdated > 0 && `${pool.outdated} outdated`, subset && `subset ${subset}`].filter(Boolean);
  return h("div", {},
    h("meter", { max: Math.max(1, pool.wanted), value: pool.ready, ariaHidden: "true" }),
    `${pool.ready} of ${pool.wanted} ready`,
    h("span", { className: "dim" }, notes.map((note) => `, ${note}`).join("")),
    h("div", { className: "error" }, pool.trouble ?? ""));
}

export function catalogue(): View {
  const revision = h("p", { className: "dim" });
  const templates = table<Template>(["Template", "Image", "Owner", "Pool"], "The catalogue is empty.", (t) => [
    h("div", {}, h("strong", {}, t.name), dim(t.description)),
    h("div", {}, h("code", {}, t.image), h("div", { className: "dim" }, h("code", {}, t.pattern))),
    t.team || "shared",
    t.pools.length > 0 ? h("div", {}, ...t.pools.map(level)) : dim("none"),
  ]);
  const refresh = async (): Promise<void> => {
    const overview = await call<Overview>("GET", "overview");
    templates.show(overview.templates);
    revision.textContent = `Revision ${overview.revision}`;
  };
  return { element: h("section", {}, h("h1", {}, "Catalogue"), templates.element, revision), refresh };
}
