// The server's replies, as internal/server/httpapi/openapi.yaml describes them.
export interface Finding { rule: string; severity: "error" | "warning"; message: string; file: string; line: number; column: number; hint: string }
export interface Pool { pool: string; wanted: number; ready: number; starting: number; outdated: number; trouble?: string }
export interface Template { name: string; description: string; image: string; pattern: string; team: string; pools: Pool[] }
export interface Overview { user: string; team: string; admin: boolean; revision: string; templates: Template[] }
export interface Trial { findings: Finding[]; names: string[]; preview: string; diff: string; changes: string }
export interface Sandbox {
  name: string; id: string; template: string; user: string; image: string; status: string; start: string; reason: string;
  created_at: string; timeout: number; port: number; metadata?: Record<string, string>; envd?: string;
  pausePhase?: string; trouble?: string; publicID?: string; domain?: string; filesLost?: { reason: string };
}
export interface Metric { cpuUsedPct: number; memUsed: number; memTotal: number }
export interface Checkpoint { id: string; name: string; sandbox: string; template: string; taken: string; size: number }
export interface Quotas { quotas: Record<string, { used: number; limit?: number }> }
export interface Minute { at: string; ready: number; wanted: number; warm: number; cold: number }
export interface PoolHistory { pool: string; minutes: Minute[] }
export interface Value { field: string; value: string; from: string }
export interface Explanation { template: string; matchedBy: string; captures?: Record<string, string>; values: Value[]; warm: boolean; reason?: string; manifest: string; findings: Finding[] }
export interface Build { buildID: string; templateID: string; status: string; createdAt: string }
export interface BuiltTemplate { templateID: string; builds: Build[] }
export interface BuildStatus { status: string; logEntries: { level: string; message: string }[]; reason?: { message: string } }

// It lasts as long as the tab does.
export const key = {
  get: (): string => sessionStorage.getItem("key") ?? "",
  set: (value: string): void => sessionStorage.setItem("key", value),
};

/** The server's refusal. Its status is 0 if there was no answer. */
export class Failure extends Error {
  constructor(readonly status: number, message: string) {
    super(message);
  }
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof Failure && error.status === status;
}

// A poll that hangs would stop all later ones.
const pollTimeout = 15_000;

export async function send(method: string, path: string, body?: BodyInit, headers: Record<string, string> = {}, signal?: AbortSignal): Promise<Response> {
  signal ??= method === "GET" ? AbortSignal.timeout(pollTimeout) : undefined;
  const response = await fetch(path, { method, body, signal, headers: { ...headers, "X-API-Key": key.get() } }).catch(() => {
    throw new Failure(0, "The server cannot be reached.");
  });
  if (!response.ok) {
    const refusal: { error?: string; message?: string } = await response.json().catch(() => ({}));
    throw new Failure(response.status, refusal.error ?? refusal.message ?? `The server answered ${response.status}.`);
  }
  return response;
}

export async function call<T>(method: string, path: string, body?: object): Promise<T> {
  const reply: { data: T } = await (await send(method, `api/v1/${path}`, body && JSON.stringify(body))).json();
  return reply.data;
}

/** Reads one of E2B's routes, whose replies have no envelope. */
export async function get<T>(path: string): Promise<T> {
  return (await send("GET", path)).json();
}

/** Calls one of E2B's routes that changes something. */
export function post(path: string, body: object = {}): Promise<Response> {
  return send("POST", path, JSON.stringify(body));
}
