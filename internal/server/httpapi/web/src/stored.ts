import { send } from "./api";

export interface Version { text: string; etag: string }

/** One file of the configuration, as the server has it. */
export class StoredFile {
  /** The version that the edit started from. */
  base: Version | undefined;
  /** The text of the last save, which may be stored although its reply was lost. */
  lastSent: string | undefined;
  // It counts the starts and the ends of saves, since a read that overlaps one may be out of date.
  private changes = 0;

  constructor(private readonly route: string) {}

  /** Returns nothing if a save has got in the way. */
  async read(): Promise<Version | undefined> {
    const before = this.changes;
    const response = await send("GET", this.route);
    const reply: { data: string } = await response.json();
    if (this.changes !== before || before % 2 === 1) return undefined;
    // The editor has only one kind of line break.
    return { text: reply.data.replace(/\r\n?/g, "\n"), etag: response.headers.get("ETag") ?? "" };
  }

  /** An empty text deletes the file. */
  async write(text: string): Promise<void> {
    this.lastSent = text;
    this.changes++;
    const headers = { "If-Match": this.base?.etag ?? "" };
    const request = text === "" ? send("DELETE", this.route, undefined, headers) : send("POST", this.route, JSON.stringify(text), headers);
    const response = await request.finally(() => this.changes++);
    this.base = { text, etag: response.headers.get("ETag") ?? "" };
    this.lastSent = undefined;
  }
}
