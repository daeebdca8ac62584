import { call, type Minute, type PoolHistory } from "./api";
import { chart } from "./chart";
import { dim, h, type View } from "./dom";

const minutesShown = 60;

function charts({ pool, minutes }: PoolHistory): HTMLElement {
  // The server's clock decides which minute is the last.
  const last = minutes.at(-1);
  const byAge = new Map(minutes.map((minute) => [(Date.parse(last?.at ?? "") - Date.parse(minute.at)) / 60_000, minute]));
  const values = (field: Exclude<keyof Minute, "at">): (number | undefined)[] => Array.from({ length: minutesShown }, (_, i) => byAge.get(minutesShown - 1 - i)?.[field]);
  const total = (field: "warm" | "cold"): number => minutes.reduce((sum, minute) => sum + minute[field], 0);

  const level = chart(minutesShown, "an hour ago");
  level.show(`Ready at this minute's lowest: ${last?.ready ?? 0} of ${last?.wanted ?? 0} wanted (dashed)`, Math.max(...minutes.flatMap((m) => [m.wanted, m.ready])),
    { className: "good", values: values("ready") }, { className: "dim dashed", values: values("wanted") });
  const starts = chart(minutesShown, "an hour ago");
  starts.show(`Starts: ${total("warm")} warm, and ${total("cold")} cold (dashed)`, Math.max(...minutes.flatMap((m) => [m.warm, m.cold])),
    { className: "accent", values: values("warm") }, { className: "warning dashed", values: values("cold") });
  return h("div", {}, h("h2", {}, pool), h("div", { className: "charts" }, level.element, starts.element));
}

export function pools(): View {
  const holder = h("div");
  let shown = "";
  const refresh = async (): Promise<void> => {
    const all = await call<PoolHistory[]>("GET", "pool-history");
    if (JSON.stringify(all) === shown) return;
    shown = JSON.stringify(all);
    holder.replaceChildren(...(all.length > 0 ? all.map(charts) : [dim("No template has a pool.")]));
  };
  return { element: h("section", {}, h("h1", {}, "Pools"), dim("The last hour, by the minute. It starts when the server did."), holder), refresh };
}
