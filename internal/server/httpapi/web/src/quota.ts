import { call, type Quotas } from "./api";
import { h, table, type View } from "./dom";
import { bytes } from "./format";

const cores = (count: number): string => `${count} ${count === 1 ? "core" : "cores"}`;

const kinds: Record<string, [title: string, format: (amount: number) => string]> = {
  sandboxes: ["Sandboxes", String],
  cpu: ["CPU", cores],
  memory: ["Memory", bytes],
  templates: ["Templates", String],
  templateBytes: ["Size of templates", bytes],
  poolMembers: ["Pool members", String],
  concurrentBuilds: ["Builds at once", String],
  checkpointStorage: ["Checkpoint storage", bytes],
};

export function quota(team: string): View {
  const list = table<[string, Quotas["quotas"][string]]>(["Quota", "Use"], "", ([name, { used, limit }]) => {
    const [title, format] = kinds[name];
    if (limit === undefined) return [title, `${format(used)}, with no limit`];
    const meter = h("meter", { max: limit, value: used, ariaHidden: "true" });
    return [title, h("div", { className: used >= limit ? "warning" : "" }, meter, `${format(used)} of ${format(limit)}`)];
  });
  const refresh = async (): Promise<void> => {
    const { quotas } = await call<Quotas>("GET", "quota");
    list.show(Object.keys(kinds).filter((name) => name in quotas).map((name) => [name, quotas[name]]));
  };
  return { element: h("section", {}, h("h1", {}, `Quota of team ${team}`), list.element), refresh };
}
