// Builds each Dockerfile in a folder, and writes the build's log, or its refusal, beside it.
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Template } from "e2b";

const { DOCKERFILES, CONTEXT } = process.env;
const queue = readdirSync(DOCKERFILES);

async function work() {
  for (let name; (name = queue.pop()); ) {
    const log = [];
    const template = Template({ fileContextPath: CONTEXT }).fromDockerfile(join(DOCKERFILES, name));
    await Template.build(template, name, { onBuildLogs: (entry) => log.push(entry.message) }).catch((error) => log.push(`refused: ${error.message}`));
    writeFileSync(join(DOCKERFILES, `${name}.log`), log.join("\n"));
  }
}
await Promise.all([work(), work(), work(), work()]);
