import { call, hasStatus, key, type Overview } from "./api";
import { alertLine, button, dim, form, h, submit } from "./dom";

export function signIn(onSignedIn: (me: Overview) => void): void {
  const input = h("input", { type: "password", required: true, autocomplete: "off" });
  const alert = alertLine();
  const tryKey = async (): Promise<void> => {
    // Chats and documents add spaces and invisible characters to what is copied from them.
    const typed = input.value.replace(/\p{Cf}/gu, "").trim();
    const wrongKey = new Error("The server does not know this key. Check that you have copied all of it.");
    if (!/^[ -~]+$/.test(typed)) throw wrongKey;
    key.set(typed);
    onSignedIn(await call<Overview>("GET", "overview").catch((error: unknown) => {
      key.set("");
      throw hasStatus(error, 401) ? wrongKey : error;
    }));
  };
  const box = form(h("h1", {}, "helm-sandbox"), h("label", {}, "API key", input), button("Sign in", alert, tryKey, submit), alert,
    dim("The chart's notes say how to get the first key."));
  box.className = "sign-in";
  document.body.replaceChildren(h("main", {}, box));
  input.focus();
}
