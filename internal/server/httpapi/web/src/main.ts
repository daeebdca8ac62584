import { call, key, type Overview } from "./api";
import { builds } from "./builds";
import { catalogue } from "./catalogue";
import { attempt, dim, form, h, type View } from "./dom";
import { edit } from "./edit";
import { sandboxes } from "./sandboxes";
import { tryID } from "./try";

function start(me: Overview): void {
  const views: [hash: string, title: string, view: View][] = [
    ["#catalogue", "Catalogue", catalogue()],
    ["#templates", "templates.json", edit({ title: "templates.json", route: "templates", field: "templates", file: "config-templates" }, me.admin)],
    ["#sandbox-yaml", "sandbox.yaml", edit({ title: "sandbox.yaml", route: "sandbox-template", field: "sandboxTemplate", file: "config-sandbox-template" }, me.admin)],
    ["#try", "Try an ID", tryID()],
    ["#sandboxes", "Sandboxes", sandboxes()],
    ["#builds", "Builds", builds(me.team)],
  ];
  const links = views.map(([href, title]) => h("a", { href }, title));
  const alert = h("p", { role: "alert" });
  const signOut = (): void => {
    key.set("");
    location.reload();
  };
  document.body.replaceChildren(
    h("header", {}, h("strong", {}, "helm-sandbox"), h("nav", {}, ...links), dim(`${me.user}, team ${me.team}`), h("button", { onclick: signOut }, "Sign out")),
    h("main", {}, alert, ...views.map(([, , view]) => view.element)));

  let round = 0;
  const show = async (): Promise<void> => {
    const current = Math.max(0, views.findIndex(([hash]) => hash === location.hash));
    views.forEach(([, , view], i) => {
      view.element.hidden = i !== current;
      links[i].ariaCurrent = i === current ? "page" : null;
    });
    for (const mine = ++round; mine === round; await new Promise((resolve) => setTimeout(resolve, 1000))) {
      if (!document.hidden) await attempt(alert, async () => views[current][2].refresh?.());
    }
  };
  addEventListener("hashchange", show);
  void show();
}

function signIn(): void {
  const [input, alert] = [h("input", { type: "password", required: true, autocomplete: "off" }), h("p", { role: "alert" })];
  const submit = async (): Promise<void> => {
    key.set(input.value.trim());
    start(await call<Overview>("GET", "overview"));
  };
  const box = form(() => attempt(alert, submit), h("h1", {}, "helm-sandbox"), h("label", {}, "API key", input),
    h("button", { className: "primary" }, "Sign in"), alert, dim("The chart's notes say how to get the first key."));
  box.className = "sign-in";
  document.body.replaceChildren(h("main", {}, box));
  input.focus();
}

if (key.get()) {
  call<Overview>("GET", "overview").then(start, signIn);
} else {
  signIn();
}
