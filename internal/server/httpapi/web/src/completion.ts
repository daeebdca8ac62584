// Completes the keys of a JSON or YAML file from its JSON Schema.
import type { CompletionContext, CompletionResult, CompletionSource } from "@codemirror/autocomplete";
import { syntaxTree } from "@codemirror/language";
import type { SyntaxNode } from "@lezer/common";

export interface Schema {
  $ref?: string; $defs?: Record<string, Schema>; description?: string; properties?: Record<string, Schema>;
  items?: Schema; else?: Schema; additionalProperties?: Schema | boolean;
}

/** Returns the keys of the object at a path. A path leaves out the places in lists. */
function keysAt(root: Schema, path: string[]): Record<string, Schema> {
  const objectOf = (schema: Schema = {}): Schema => {
    const inner = schema.$ref ? root.$defs?.[schema.$ref.replace("#/$defs/", "")] : schema.items ?? schema.else;
    return inner && !schema.properties ? objectOf(inner) : schema;
  };
  const descend = (parent: Schema, key: string): Schema =>
    objectOf(parent.properties?.[key] ?? (typeof parent.additionalProperties === "object" ? parent.additionalProperties : {}));
  return path.reduce(descend, objectOf(root)).properties ?? {};
}

/** Each of these returns the keys that lead to a word, or nothing if that word is not a key. */
function jsonPath({ state }: CompletionContext, from: number): string[] | undefined {
  if (!/[{,]\s*"?$/.test(state.sliceDoc(Math.max(0, from - 200), from))) return undefined;
  const path: string[] = [];
  let isInObject = false;
  for (let node: SyntaxNode | null = syntaxTree(state).resolveInner(from, -1); node; node = node.parent) {
    if (!isInObject && (node.name === "Array" || node.name === "String")) return undefined;
    const name = isInObject && node.name === "Property" && node.firstChild;
    if (name) path.unshift(state.sliceDoc(name.from + 1, name.to - 1));
    isInObject ||= node.name === "Object";
  }
  return path;
}

function yamlPath({ state }: CompletionContext, from: number): string[] | undefined {
  const line = state.doc.lineAt(from);
  let indent = from - line.from;
  if (!/^[ -]*$/.test(line.text.slice(0, indent))) return undefined;
  const path: string[] = [];
  for (let above = line.number - 1; above > 0; above--) {
    const match = /^([ -]*)([\w.-]+):/.exec(state.doc.line(above).text);
    if (match && match[1].length < indent) {
      path.unshift(match[2]);
      indent = match[1].length;
    }
  }
  return path;
}

export function completeKeys(schema: Promise<Schema>, isJSON: boolean): CompletionSource {
  return async (context): Promise<CompletionResult | null> => {
    const from = context.matchBefore(/\w*/)?.from ?? context.pos;
    const isQuoted = context.state.sliceDoc(from - 1, from) === '"';
    const path = (isJSON ? jsonPath : yamlPath)(context, from);
    if (!path || (from === context.pos && !isQuoted && !context.explicit)) return null;
    const textOf = (key: string): string => (isQuoted ? key : isJSON ? `"${key}": ` : `${key}: `);
    const options = Object.entries(keysAt(await schema, path)).map(([label, { description }]) => ({ label, info: description, apply: textOf(label) }));
    return { from, options, validFor: /^\w*$/ };
  };
}
