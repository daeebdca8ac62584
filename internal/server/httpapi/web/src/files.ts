import type { Daemon } from "./daemon";
import { alertLine, askBeforeLoss, attempt, button, form, h, statusLine, table } from "./dom";
import { bytes } from "./format";

// The protocol leaves out a size of 0, and writes any other as text.
interface Entry { name: string; path: string; type?: string; size?: string; symlinkTarget?: string }

const maxRows = 1000;

const isFolder = (entry: Entry): boolean => entry.type === "FILE_TYPE_DIRECTORY";
const fileRoute = (path: string): string => `files?path=${encodeURIComponent(path)}`;

export function files(daemon: Daemon): { element: HTMLElement; showHome: () => void } {
  const alert = alertLine();
  const status = statusLine();
  const path = h("input", { spellcheck: false, required: true });
  let folder = ".";
  let entries: Entry[] = [];

  const open = async (wanted: string): Promise<void> => {
    status.textContent = "";
    const { entry } = await daemon.call<{ entry: Entry }>("filesystem.Filesystem/Stat", { path: wanted });
    const listing = await daemon.call<{ entries?: Entry[] }>("filesystem.Filesystem/ListDir", { path: entry.path, depth: 1 });
    folder = entry.path;
    path.value = folder;
    entries = (listing.entries ?? []).sort((a, b) => Number(isFolder(b)) - Number(isFolder(a)) || a.name.localeCompare(b.name));
    list.show(entries.slice(0, maxRows));
    status.textContent = entries.length > maxRows ? `These are the first ${maxRows} of ${entries.length}.` : "";
  };
  const enter = async (entry: Entry): Promise<void> => {
    await open(entry.path);
    path.focus(); // The row that had the focus is gone.
  };
  const download = async (entry: Entry): Promise<void> => {
    const response = await daemon.send("GET", fileRoute(entry.path), "application/octet-stream", undefined, new AbortController().signal);
    // With its own type, a page from the sandbox could be opened in this origin.
    const href = URL.createObjectURL(new Blob([await response.blob()], { type: "application/octet-stream" }));
    h("a", { href, download: entry.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  const upload = async (): Promise<void> => {
    const chosen = [...picker.files ?? []];
    const target = folder;
    picker.value = "";
    for (const file of chosen) {
      await open(target);
      const isThere = entries.some((entry) => entry.name === file.name);
      if (isThere && !await askBeforeLoss(`Replace ${file.name}?`, "Replace", "The sandbox has a file of that name.")) continue;
      status.textContent = `Uploading ${file.name}…`;
      await daemon.send("POST", fileRoute(`${target}/${file.name}`), "application/octet-stream", file).finally(() => (status.textContent = ""));
      await open(target);
      status.textContent = `Uploaded ${file.name}.`;
    }
  };

  const picker = h("input", { type: "file", multiple: true, hidden: true, onchange: () => attempt(alert, upload) });
  const list = table<Entry>(["Name", "Size"], "The folder is empty.", (entry) => isFolder(entry)
    ? [button(`${entry.name}/`, alert, () => enter(entry), { className: "link" }), "folder"]
    : [button(entry.name, alert, () => download(entry), { className: "link", ariaLabel: `Download ${entry.name}` }), bytes(Number(entry.size ?? 0))]);
  const bar = form(h("label", {}, "Folder", path), button("Show", alert, () => open(path.value), { type: "submit" }),
    button("Up", alert, () => open(`${folder}/..`)), button("Upload", alert, async () => picker.click()), picker, status);
  return { element: h("div", {}, h("h2", {}, "Files"), bar, alert, list.element), showHome: () => void attempt(alert, () => open(".")) };
}
