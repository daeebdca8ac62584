// Calls to the daemon in a sandbox, in the JSON form of the Connect protocol. The server forwards them.
import { send } from "./api";

// An envelope is a byte of flags, four bytes of length, and a message.
const prefixLength = 5;
const endOfStream = 2;

export class Daemon {
  constructor(private readonly sandboxID: string) {}

  send(method: string, path: string, contentType: string, body?: BodyInit, signal?: AbortSignal): Promise<Response> {
    return send(method, path, body, { "E2b-Sandbox-Id": this.sandboxID, "E2b-Sandbox-Port": "49983", "Content-Type": contentType }, signal);
  }

  async call<T>(procedure: string, request: object): Promise<T> {
    return (await this.send("POST", procedure, "application/json", JSON.stringify(request))).json();
  }

  async *stream<T>(procedure: string, request: object, signal: AbortSignal): AsyncGenerator<T> {
    const message = new TextEncoder().encode(JSON.stringify(request));
    const prefix = new DataView(new ArrayBuffer(prefixLength));
    prefix.setUint32(1, message.length);
    const response = await this.send("POST", procedure, "application/connect+json", new Blob([prefix, message]), signal);
    const reader = response.body?.getReader();
    let buffer = new Uint8Array();
    for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
      buffer = new Uint8Array([...buffer, ...chunk.value]);
      while (buffer.length >= prefixLength) {
        const end = prefixLength + new DataView(buffer.buffer, buffer.byteOffset).getUint32(1);
        if (buffer.length < end) break;
        const text = new TextDecoder().decode(buffer.subarray(prefixLength, end));
        if (buffer[0] & endOfStream) {
          const trailer: { error?: { message: string } } = JSON.parse(text);
          if (trailer.error) throw new Error(trailer.error.message);
          return;
        }
        yield JSON.parse(text);
        buffer = buffer.subarray(end);
      }
    }
    throw new Error("The connection to the sandbox was lost.");
  }
}
