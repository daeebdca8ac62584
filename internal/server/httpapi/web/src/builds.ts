import { type Build, type BuildStatus, type BuiltTemplate, call, get, type Overview } from "./api";
import { dim, h, setText, table, type View } from "./dom";

const tones: Record<string, string> = { ready: "good", error: "error" };

const hasEnded = (status: BuildStatus): boolean => status.status in tones;

export function builds(team: string): View {
  let shown: { build: Build; offset: number; log: HTMLElement } | undefined;
  const [title, holder] = [h("p", { role: "status" }), h("div")];

  const follow = async (): Promise<void> => {
    for (let mine = shown; mine && mine === shown; ) {
      const offset = mine.offset;
      const status = await get<BuildStatus>(`templates/${mine.build.templateID}/builds/${mine.build.buildID}/status?logsOffset=${offset}`);
      // The view's own refresh may have got there first.
      if (offset !== mine.offset) return;
      if (offset === 0) mine.log.replaceChildren();
      mine.offset += status.logEntries.length;
      mine.log.append(...status.logEntries.map((entry) => h("span", { className: entry.level === "error" ? "error" : "" }, `${entry.message}\n`)));
      if (mine === shown) setText(title, `${mine.build.templateID}, ${status.status}${status.reason ? `: ${status.reason.message}` : ""}`);
      if (mine.offset === 0) mine.log.replaceChildren(dim(hasEnded(status) ? "This build has no log. It had no steps, or ended before the first." : "Nothing is logged yet."));
      if (status.logEntries.length === 0) return;
    }
  };
  const open = (build: Build): void => {
    shown = { build, offset: 0, log: h("pre", { tabIndex: 0, role: "region", ariaLabel: "Log" }) };
    holder.replaceChildren(shown.log);
    follow().catch(() => undefined); // The next refresh reports a failure.
  };
  const close = (): void => {
    shown = undefined;
    title.replaceChildren();
    holder.replaceChildren();
  };

  const list = table<Build>(["Template", "Build", "Status", "Created", "Action"], "Your team has no builds. Start one with e2b template create.", (b) => [
    b.templateID, h("code", {}, b.buildID.slice(0, 8)), h("span", { className: tones[b.status] ?? "warning" }, b.status),
    dim(new Date(b.createdAt).toLocaleString()), h("button", { ariaLabel: `Log of ${b.buildID}`, onclick: () => open(b) }, "Log"),
  ]);
  const refresh = async (): Promise<void> => {
    const [overview, templates] = await Promise.all([call<Overview>("GET", "overview"), get<BuiltTemplate[]>("templates")]);
    const own = overview.templates.filter((t) => t.team === team).map((t) => t.name);
    const all = templates.filter((t) => own.includes(t.templateID)).flatMap((t) => t.builds);
    list.show(all.sort((a, b) => Date.parse(b.createdAt) - Date.parse(a.createdAt)));
    if (!all.some((b) => b.buildID === shown?.build.buildID)) close();
    await follow();
  };
  return { element: h("section", {}, h("h1", {}, "Builds"), h("div", { className: "split even" }, h("div", {}, list.element), h("div", {}, title, holder))), refresh };
}
