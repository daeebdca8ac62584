import { call, hasStatus, key, type Overview } from "./api";
import { builds } from "./builds";
import { catalogue } from "./catalogue";
import { checkpoints } from "./checkpoints";
import { askBeforeLoss, button, dim, h, messageOf, setText, type View } from "./dom";
import { edit, hasUnsavedEdit } from "./edit";
import { policies } from "./policies";
import { pools } from "./pools";
import { quota } from "./quota";
import { sandbox } from "./sandbox";
import { sandboxes } from "./sandboxes";
import { signIn } from "./sign-in";
import { tryID } from "./try";

/** A screen without a title has no link in the header. */
type Screen = [hash: string, title: string, view: View];

const nextSecond = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 1000));

// It stays as it is until a poll succeeds.
const notice = h("p", { role: "alert", className: "notice floating" });

function showTrouble(error: unknown): void {
  const cause = hasStatus(error, 401) ? "The server no longer accepts your key." : messageOf(error).replace(/\.?$/, ".");
  setText(notice, `${cause[0].toUpperCase()}${cause.slice(1)} The page keeps trying, and keeps your edits.`);
}

function screensOf(me: Overview): Screen[] {
  const templates = edit({ title: "templates.json", route: "templates", fields: (text) => ({ templates: text }), schema: "templates.schema.json" }, me.admin);
  const sandboxYAML = edit({ title: "sandbox.yaml", route: "sandbox-template", fields: (text) => ({ sandboxTemplate: text }) }, me.admin);
  const values = edit({ title: "values.yaml", route: "values", fields: (text) => ({ values: text }), schema: "values.schema.json", skeleton: "{}\n" }, true);
  const forAdmins: Screen[] = [["#values", "values.yaml", values], ["#policies", "Policies", policies()]];
  return [
    ["#catalogue", "Catalogue", catalogue()],
    ["#sandboxes", "Sandboxes", sandboxes()],
    ["#sandbox", "", sandbox()],
    ["#checkpoints", "Checkpoints", checkpoints()],
    ["#builds", "Builds", builds(me.team)],
    ["#pools", "Pools", pools()],
    ["#quota", "Quota", quota(me.team)],
    ["#try", "Try an ID", tryID()],
    ["#templates", "templates.json", templates],
    ["#sandbox-yaml", "sandbox.yaml", sandboxYAML],
    ...(me.admin ? forAdmins : []),
  ];
}

function start(me: Overview): void {
  const screens = screensOf(me);
  const links = screens.map(([href, title]) => h("a", { href, hidden: !title }, title));
  const guardEdits = (event: BeforeUnloadEvent): void => void (hasUnsavedEdit() && event.preventDefault());
  const signOut = async (): Promise<void> => {
    if (hasUnsavedEdit() && !await askBeforeLoss("Sign out?", "Drop the edit and sign out", "You have an edit that is not saved.")) return;
    removeEventListener("beforeunload", guardEdits);
    key.set("");
    location.reload();
  };
  document.body.replaceChildren(
    h("header", {}, h("strong", {}, "helm-sandbox"), h("nav", {}, ...links), dim(`${me.user}, team ${me.team}`), button("Sign out", notice, signOut)),
    h("main", {}, notice, ...screens.map(([, , view]) => view.element)));

  let round = 0;
  const show = async (): Promise<void> => {
    const [hash, argument = ""] = location.hash.split("/");
    const current = Math.max(0, screens.findIndex(([own]) => own === hash));
    screens.forEach(([, , view], i) => {
      view.element.hidden = i !== current;
      links[i].ariaCurrent = i === current ? "page" : null;
    });
    const view = screens[current][2];
    view.enter?.(argument);
    for (const mine = ++round; mine === round; await nextSecond()) {
      if (!document.hidden) await Promise.resolve(view.refresh?.()).then(() => setText(notice, ""), showTrouble);
    }
  };
  addEventListener("beforeunload", guardEdits);
  addEventListener("hashchange", show);
  void show();
}

/** Only a refusal of the key signs its user out. */
async function resume(): Promise<void> {
  document.body.replaceChildren(h("main", {}, notice));
  for (; key.get(); await nextSecond()) {
    try {
      return start(await call<Overview>("GET", "overview"));
    } catch (error) {
      if (hasStatus(error, 401)) break;
      showTrouble(error);
    }
  }
  signIn(start);
}

void resume();
