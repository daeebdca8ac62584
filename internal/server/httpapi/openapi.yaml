openapi: 3.0.3
info:
  title: helm-sandbox
  version: 0.1.0
  description: |
    E2B's routes are also served under /e2b/v1. A request is forwarded to a sandbox if it has the header
    E2b-Sandbox-Id, a host of the form <port>-<ID>.domain, a path under /sandbox/{name}/, or the path /files
    and a signature. docs/api.md has the rest.
security: [{key: []}, {bearer: []}]
paths:
  /api/v1/config/templates:
    get:
      tags: [AgentSandbox]
      summary: Read the catalogue, as text, with an ETag
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: string}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
    post:
      tags: [AgentSandbox]
      summary: Lint and replace the catalogue (admin)
      parameters:
        - {name: If-Match, in: header, schema: {type: string}}
      requestBody:
        content: {"*/*": {schema: {type: string}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Saved"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/config/sandbox-template:
    get:
      tags: [AgentSandbox]
      summary: Read sandbox.yaml, as text, with an ETag
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: string}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
    post:
      tags: [AgentSandbox]
      summary: Lint and replace sandbox.yaml (admin)
      parameters:
        - {name: If-Match, in: header, schema: {type: string}}
      requestBody:
        content: {"*/*": {schema: {type: string}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Saved"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/config/blueprint:
    get:
      tags: [AgentSandbox]
      summary: Read sandbox.yaml, under its other name, as text, with an ETag
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: string}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
    post:
      tags: [AgentSandbox]
      summary: Lint and replace sandbox.yaml, under its other name (admin)
      parameters:
        - {name: If-Match, in: header, schema: {type: string}}
      requestBody:
        content: {"*/*": {schema: {type: string}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Saved"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/config/values:
    get:
      tags: [AgentSandbox]
      summary: Read values.yaml, as text, with an ETag (admin)
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: string}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
    post:
      tags: [AgentSandbox]
      summary: Lint and replace values.yaml (admin)
      parameters:
        - {name: If-Match, in: header, schema: {type: string}}
      requestBody:
        content: {"*/*": {schema: {type: string}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Saved"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/config/policies:
    get:
      tags: [AgentSandbox]
      summary: List the policies' names (admin)
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: array, items: {type: string}}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/config/policies/{name}:
    parameters: [{name: name, in: path, required: true, schema: {type: string}}]
    get:
      tags: [AgentSandbox]
      summary: Read a policy, as text, with an ETag. One that does not exist is empty (admin)
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: string}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
    post:
      tags: [AgentSandbox]
      summary: Lint and store a policy (admin)
      parameters:
        - {name: If-Match, in: header, schema: {type: string}}
      requestBody:
        content: {"*/*": {schema: {type: string}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Saved"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
    delete:
      tags: [AgentSandbox]
      summary: Delete a policy (admin)
      parameters:
        - {name: If-Match, in: header, schema: {type: string}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Saved"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/config/check:
    post:
      tags: [AgentSandbox]
      summary: Lint an edit, and show what it would do (admin)
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Trial"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/TrialResult"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/overview:
    get:
      tags: [AgentSandbox]
      summary: The caller, their templates and the pools
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Overview"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/quota:
    get:
      tags: [AgentSandbox]
      summary: What the caller's team uses of each quota
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/TeamQuotas"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/checkpoints:
    get:
      tags: [AgentSandbox]
      summary: The team's checkpoints, the latest first
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: array, items: {$ref: "#/components/schemas/Checkpoint"}}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/pool-history:
    get:
      tags: [AgentSandbox]
      summary: The last hour of each pool, as this replica has seen it
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: array, items: {$ref: "#/components/schemas/PoolHistory"}}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/explain:
    post:
      tags: [AgentSandbox]
      summary: Render a request, and create nothing
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/SandboxRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Explanation"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/sandbox:
    post:
      tags: [AgentSandbox]
      summary: Create a sandbox, and wait until it is ready
      parameters: [{$ref: "#/components/parameters/IdempotencyKey"}]
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/SandboxRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Sandbox"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
    get:
      tags: [AgentSandbox]
      summary: List the team's sandboxes
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: array, items: {$ref: "#/components/schemas/Sandbox"}}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/sandbox/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [AgentSandbox]
      summary: Get a sandbox by its name or ID
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {$ref: "#/components/schemas/Sandbox"}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
    delete:
      tags: [AgentSandbox]
      summary: Delete a sandbox
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [code, data], properties: {code: {type: string, enum: ["0"]}, data: {type: string}}}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/openapi.yaml:
    get:
      tags: [AgentSandbox]
      summary: This file
      security: []
      responses:
        "200":
          description: Done.
          content: {application/yaml: {schema: {type: string}}}
        default: {$ref: "#/components/responses/AgentSandboxError"}
  /api/v1/templates:
    get:
      tags: [Sandbox0]
      summary: List templates
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [success, data], properties: {success: {type: boolean}, data: {$ref: "#/components/schemas/SpecList"}}}}}
        default: {$ref: "#/components/responses/Sandbox0Error"}
    post:
      tags: [Sandbox0]
      summary: Create a template of the team's own
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/SpecRequest"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {type: object, required: [success, data], properties: {success: {type: boolean}, data: {$ref: "#/components/schemas/Spec"}}}}}
        default: {$ref: "#/components/responses/Sandbox0Error"}
  /api/v1/templates/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [Sandbox0]
      summary: Get a template
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [success, data], properties: {success: {type: boolean}, data: {$ref: "#/components/schemas/Spec"}}}}}
        default: {$ref: "#/components/responses/Sandbox0Error"}
    put:
      tags: [Sandbox0]
      summary: Replace a template, and renew its pool
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/SpecRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [success, data], properties: {success: {type: boolean}, data: {$ref: "#/components/schemas/Spec"}}}}}
        default: {$ref: "#/components/responses/Sandbox0Error"}
    delete:
      tags: [Sandbox0]
      summary: Delete a template and its pool
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [success, data], properties: {success: {type: boolean}, data: {type: object, additionalProperties: {type: string}}}}}}
        default: {$ref: "#/components/responses/Sandbox0Error"}
  /mcp:
    post:
      tags: [MCP]
      summary: Send one JSON-RPC message of the Model Context Protocol; docs/mcp.md lists the tools
      requestBody:
        content: {application/json: {schema: {type: object}}}
      responses:
        "200":
          description: The answer, after any progress notifications.
          content: {text/event-stream: {schema: {type: string}}}
        "202":
          description: The message needs no answer.
        "400":
          description: The message or its headers break the protocol.
        "415":
          description: The body is not application/json.
        default: {$ref: "#/components/responses/E2BError"}
  /health:
    get:
      tags: [E2B]
      summary: Whether the API serves
      security: []
      responses:
        "204":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /templates:
    get:
      tags: [E2B]
      summary: List templates
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Template"}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes:
    post:
      tags: [E2B]
      summary: Create a sandbox, and wait until it is ready
      parameters: [{$ref: "#/components/parameters/IdempotencyKey"}]
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/SpawnRequest"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spawned"}}}
        default: {$ref: "#/components/responses/E2BError"}
    get:
      tags: [E2B]
      summary: List the team's sandboxes that are not paused
      parameters:
        - {name: metadata, in: query, schema: {type: string}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Spawned"}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/connect:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Get a sandbox's token, resume it if it is paused, and make it last at least so long
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/ResumeRequest"}}}
      responses:
        "201":
          description: It was paused, and runs again.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spawned"}}}
        "200":
          description: It was running.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spawned"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /v2/templates:
    get:
      tags: [E2B]
      summary: List templates
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Template"}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /v2/sandboxes:
    post:
      tags: [E2B]
      summary: Create a sandbox, and wait until it is ready
      parameters: [{$ref: "#/components/parameters/IdempotencyKey"}]
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/SpawnRequest"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spawned"}}}
        default: {$ref: "#/components/responses/E2BError"}
    get:
      tags: [E2B]
      summary: List the team's sandboxes, a page at a time by X-Next-Token
      parameters:
        - {name: metadata, in: query, schema: {type: string}}
        - {name: state, in: query, explode: false, schema: {type: array, items: {type: string, enum: [running, paused]}}}
        - {name: template, in: query, schema: {type: string}}
        - {name: order, in: query, schema: {type: string, enum: [desc, asc]}}
        - {name: startedAfter, in: query, schema: {type: string, format: date-time}}
        - {name: limit, in: query, schema: {type: integer}}
        - {name: nextToken, in: query, schema: {type: string}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Spawned"}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /v2/sandboxes/{id}/connect:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Get a sandbox's token, resume it if it is paused, and make it last at least so long
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/ResumeRequest"}}}
      responses:
        "201":
          description: It was paused, and runs again.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spawned"}}}
        "200":
          description: It was running.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spawned"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /templates/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Get a template, with its builds
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Template"}}}
        default: {$ref: "#/components/responses/E2BError"}
    patch:
      tags: [E2B]
      summary: Make a template public or private, or size its pool
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/TemplateChange"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, properties: {names: {type: array, items: {type: string}}}}}}
        default: {$ref: "#/components/responses/E2BError"}
    delete:
      tags: [E2B]
      summary: Delete a template with its builds and its pool, or a snapshot
      responses:
        "204":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /v2/templates/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    patch:
      tags: [E2B]
      summary: Make a template public or private, or size its pool
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/TemplateChange"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, properties: {names: {type: array, items: {type: string}}}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /templates/{id}/tags:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: List a template's tags
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Tag"}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /templates/tags:
    post:
      tags: [E2B]
      summary: Point tags at a build
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/TagsRequest"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Tagged"}}}
        default: {$ref: "#/components/responses/E2BError"}
    delete:
      tags: [E2B]
      summary: Delete tags
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/TagsRequest"}}}
      responses:
        "204":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /v3/templates:
    post:
      tags: [E2B]
      summary: Create a build, and its template if that is new
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/BuildRequest"}}}
      responses:
        "202":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/NewBuild"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /templates/{id}/files/{hash}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}, {name: hash, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Get a link for an upload
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Link"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /uploads/{hash}:
    parameters: [{name: hash, in: path, required: true, schema: {type: string}}]
    put:
      tags: [E2B]
      summary: Upload a tar, by a signed link
      security: []
      parameters:
        - {name: team, in: query, schema: {type: string}}
        - {name: expires, in: query, schema: {type: integer}}
        - {name: signature, in: query, schema: {type: string}}
      requestBody:
        content: {"*/*": {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /v2/templates/{id}/builds/{build}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}, {name: build, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Start a build
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Recipe"}}}
      responses:
        "202":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /templates/{id}/builds/{build}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}, {name: build, in: path, required: true, schema: {type: string}}]
    delete:
      tags: [E2B]
      summary: Delete a build that has no tag, or stop one that has not ended
      responses:
        "204":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /templates/{id}/builds/{build}/status:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}, {name: build, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Get a build's status, and its log from an offset
      parameters:
        - {name: logsOffset, in: query, schema: {type: integer}}
        - {name: limit, in: query, schema: {type: integer}}
        - {name: level, in: query, schema: {type: string, enum: [debug, info, warn, error]}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/BuildStatus"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /templates/{id}/builds/{build}/logs:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}, {name: build, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Get a build's log from a time in milliseconds, inclusive
      parameters:
        - {name: cursor, in: query, schema: {type: integer}}
        - {name: direction, in: query, schema: {type: string, enum: [forward, backward]}}
        - {name: limit, in: query, schema: {type: integer}}
        - {name: level, in: query, schema: {type: string, enum: [debug, info, warn, error]}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [logs], properties: {logs: {type: array, items: {$ref: "#/components/schemas/LogEntry"}}}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /templates/aliases/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Check that a name resolves
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Alias"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Get a sandbox
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spawned"}}}
        default: {$ref: "#/components/responses/E2BError"}
    delete:
      tags: [E2B]
      summary: Kill a sandbox
      responses:
        "204":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/pause:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Pause a sandbox
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PauseRequest"}}}
      responses:
        "204":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/resume:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Resume a paused sandbox, and make it end so many seconds from now
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/ResumeRequest"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spawned"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/fork:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Make clones of a sandbox as it is now
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/ForkRequest"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Fork"}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/snapshots:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Take a checkpoint, whose ID then serves as a template's
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/SnapshotRequest"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Snapshot"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /snapshots:
    get:
      tags: [E2B]
      summary: List the team's checkpoints, the newest first, a page at a time by X-Next-Token
      parameters:
        - {name: sandboxID, in: query, schema: {type: string}}
        - {name: name, in: query, description: "A snapshot's name or ID.", schema: {type: string}}
        - {name: limit, in: query, description: "At most 100, which is the default.", schema: {type: integer}}
        - {name: nextToken, in: query, schema: {type: string}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Snapshot"}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/timeout:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Make a sandbox end so many seconds from now
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Timeout"}}}
      responses:
        "204":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/network:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    put:
      tags: [E2B]
      summary: Replace what the sandbox's caller has taken away from its template's network
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                allowOut: {$ref: "#/components/schemas/AllowOut"}
                denyOut: {$ref: "#/components/schemas/DenyOut"}
                allow_internet_access: {$ref: "#/components/schemas/AllowInternet"}
      responses:
        "204":
          description: The new rules are in force.
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/refreshes:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      tags: [E2B]
      summary: Make a sandbox last at least so long
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Timeout"}}}
      responses:
        "204":
          description: Done.
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/logs:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Get the log of a sandbox's container
      parameters:
        - {name: start, in: query, description: "Unix milliseconds, inclusive. With it, a sandbox that is gone has an empty log.", schema: {type: integer, minimum: 0}}
        - {name: limit, in: query, description: "At most 1000, which is the default.", schema: {type: integer, minimum: 0}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/SandboxLogs"}}}
        default: {$ref: "#/components/responses/E2BError"}
  /v2/sandboxes/{id}/logs:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Get a page of the log of a sandbox's container
      parameters:
        - {name: cursor, in: query, description: "Unix milliseconds, inclusive.", schema: {type: integer, minimum: 0}}
        - {name: limit, in: query, description: "At most 1000, which is the default.", schema: {type: integer, minimum: 0}}
        - {name: direction, in: query, schema: {type: string, enum: [forward, backward]}}
        - {name: level, in: query, description: "Every line has the level info.", schema: {type: string, enum: [debug, info, warn, error]}}
        - {name: search, in: query, schema: {type: string}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [logs], properties: {logs: {type: array, items: {$ref: "#/components/schemas/SandboxLogEntry"}}}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/{id}/metrics:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [E2B]
      summary: Measure a sandbox now, if the interval includes the present
      parameters:
        - {name: start, in: query, description: "Unix seconds.", schema: {type: integer, minimum: 0}}
        - {name: end, in: query, description: "Unix seconds.", schema: {type: integer, minimum: 0}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: array, maxItems: 1, items: {$ref: "#/components/schemas/SandboxMetric"}}}}
        default: {$ref: "#/components/responses/E2BError"}
  /sandboxes/metrics:
    get:
      tags: [E2B]
      summary: Measure several sandboxes now, and leave out those that give no answer
      parameters:
        - {name: sandbox_ids, in: query, required: true, explode: false, schema: {type: array, maxItems: 100, items: {type: string}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object, required: [sandboxes], properties: {sandboxes: {type: object, additionalProperties: {$ref: "#/components/schemas/SandboxMetric"}}}}}}
        default: {$ref: "#/components/responses/E2BError"}
components:
  parameters:
    IdempotencyKey:
      name: Idempotency-Key
      in: header
      description: While the sandbox lives, the team's same request with this key gets it again, and another request gets a 422.
      schema: {type: string, maxLength: 255}
  securitySchemes:
    key: {type: apiKey, in: header, name: X-API-Key}
    bearer: {type: http, scheme: bearer}
  responses:
    AgentSandboxError:
      description: A refusal.
      content: {application/json: {schema: {$ref: "#/components/schemas/AgentSandboxError"}}}
    Sandbox0Error:
      description: A refusal.
      content: {application/json: {schema: {$ref: "#/components/schemas/Sandbox0Error"}}}
    E2BError:
      description: A refusal.
      content: {application/json: {schema: {$ref: "#/components/schemas/E2BError"}}}
  schemas:
    Finding:
      type: object
      additionalProperties: false
      required: [rule, severity, message]
      properties:
        rule: {type: string}
        severity: {type: string, enum: [error, warning]}
        message: {type: string}
        file: {type: string}
        line: {type: integer}
        column: {type: integer}
        template: {type: string}
        hint: {type: string}
    Saved:
      type: object
      additionalProperties: false
      required: [revision, findings]
      properties:
        revision: {type: string}
        findings: {type: array, items: {$ref: "#/components/schemas/Finding"}}
    Trial:
      type: object
      additionalProperties: false
      properties:
        templates: {type: string}
        sandboxTemplate: {type: string}
        values: {type: string}
        policies: {type: object, additionalProperties: {type: string}, description: By name. An empty one is deleted.}
        preview: {type: string}
        cluster: {type: boolean, description: Also try the changed templates in a server-side dry run.}
    TrialResult:
      type: object
      additionalProperties: false
      required: [findings, names, preview, diff, changes]
      properties:
        findings: {type: array, items: {$ref: "#/components/schemas/Finding"}}
        names: {type: array, items: {type: string}}
        preview: {type: string}
        diff: {type: string}
        changes: {type: string}
    Pool:
      type: object
      additionalProperties: false
      required: [pool, template, wanted, ready, starting, outdated]
      properties:
        pool: {type: string}
        template: {type: string}
        team: {type: string}
        namespace: {type: string}
        wanted: {type: integer}
        ready: {type: integer}
        starting: {type: integer}
        outdated: {type: integer}
        trouble: {type: string}
    Listed:
      type: object
      additionalProperties: false
      required: [name, description, image, pattern, team, pools]
      properties:
        name: {type: string}
        description: {type: string}
        image: {type: string}
        pattern: {type: string}
        team: {type: string}
        pools: {type: array, items: {$ref: "#/components/schemas/Pool"}}
    Overview:
      type: object
      additionalProperties: false
      required: [user, team, admin, revision, templates]
      properties:
        user: {type: string}
        team: {type: string}
        admin: {type: boolean}
        revision: {type: string}
        templates: {type: array, items: {$ref: "#/components/schemas/Listed"}}
    Checkpoint:
      type: object
      additionalProperties: false
      required: [id, name, sandbox, template, taken, size]
      properties:
        id: {type: string}
        name: {type: string}
        sandbox: {type: string}
        template: {type: string}
        taken: {type: string, format: date-time}
        size: {type: integer, description: Compressed bytes.}
    PoolHistory:
      type: object
      additionalProperties: false
      required: [pool, minutes]
      properties:
        pool: {type: string}
        minutes:
          type: array
          items:
            type: object
            additionalProperties: false
            properties:
              at: {type: string, format: date-time}
              ready: {type: integer, description: The fewest that were seen ready.}
              wanted: {type: integer}
              warm: {type: integer}
              cold: {type: integer}
    TeamQuotas:
      type: object
      additionalProperties: false
      required: [team, quotas]
      properties:
        team: {type: string}
        quotas:
          type: object
          required: [sandboxes, cpu, memory, templates, templateBytes, poolMembers, concurrentBuilds, checkpointStorage]
          additionalProperties:
            description: CPU is in cores, and sizes are in bytes. A quota that is unlimited has no limit.
            type: object
            additionalProperties: false
            required: [used]
            properties:
              used: {type: number}
              limit: {type: number}
    Explanation:
      type: object
      additionalProperties: false
      required: [template, matchedBy, values, warm, manifest, findings]
      properties:
        template: {type: string}
        matchedBy: {type: string}
        source: {type: string}
        pattern: {type: string}
        captures: {type: object, additionalProperties: {type: string}}
        values: {type: array, items: {type: object, additionalProperties: {type: string}}}
        warm: {type: boolean}
        pools: {type: array, items: {type: string}}
        reason: {type: string}
        manifest: {type: string}
        findings: {type: array, items: {$ref: "#/components/schemas/Finding"}}
    SandboxRequest:
      type: object
      additionalProperties: false
      properties:
        name: {type: string}
        template: {type: string}
        user: {type: string}
        image: {type: string}
        cmd: {type: string}
        args: {type: array, items: {type: string}}
        app: {type: string}
        workdir: {type: string}
        envVars: {type: object, additionalProperties: {type: string}}
        metadata: {type: object, additionalProperties: {type: string}}
        timeout: {type: integer, description: "Seconds, at most 86400; -1 for never. Default 1800."}
        idle_timeout: {type: integer, description: "Seconds with no command and no traffic. It needs envd: builtin."}
        on_timeout: {type: string, enum: [delete, pause, stop]}
        auto_resume: {type: boolean, description: "Whether traffic resumes the sandbox while it is paused."}
        port: {type: integer}
        cpu: {type: string}
        memory: {type: string}
        cpu_limit: {type: string}
        memory_limit: {type: string}
        allowPublicTraffic: {type: boolean, description: "Whether every port but the daemon's needs no token."}
    Sandbox:
      type: object
      additionalProperties: false
      required: [id, status, created_at, start, reason]
      properties:
        id: {type: string}
        name: {type: string}
        template: {type: string}
        user: {type: string}
        image: {type: string}
        cmd: {type: string}
        args: {type: array, items: {type: string}}
        app: {type: string}
        workdir: {type: string}
        envVars: {type: object, additionalProperties: {type: string}}
        metadata: {type: object, additionalProperties: {type: string}}
        timeout: {type: integer}
        idle_timeout: {type: integer}
        on_timeout: {type: string, enum: [pause, stop]}
        auto_resume: {type: boolean}
        pause_files_only: {type: boolean}
        pausePhase: {$ref: "#/components/schemas/PausePhase"}
        resumedFrom: {$ref: "#/components/schemas/ResumedFrom"}
        port: {type: integer}
        cpu: {type: string}
        memory: {type: string}
        cpu_limit: {type: string}
        memory_limit: {type: string}
        isPool: {type: boolean}
        envd: {type: string, enum: [builtin, external], description: "Absent if the sandbox has no daemon."}
        envdUser: {type: string}
        envdWorkdir: {type: string}
        status: {type: string, enum: [creating, running, paused, stopped]}
        created_at: {type: string, format: date-time}
        start: {type: string}
        reason: {type: string}
        trouble: {type: string, description: "Why it is not running, or did not pause. Lists leave it out."}
        publicID: {type: string, description: "The ID under which the sandbox's ports need no token."}
        domain: {type: string, description: "The chart value api.domain."}
        filesLost: {$ref: "#/components/schemas/FilesLost"}
    FilesLost:
      description: The last time that the sandbox lost changes to its files, as when its pod was evicted.
      type: object
      required: [at, reason]
      properties:
        at: {type: string, format: date-time}
        reason: {type: string}
    SpecRequest:
      type: object
      additionalProperties: false
      required: [spec]
      properties:
        template_id: {type: string}
        spec: {type: object, description: "A Sandbox0 spec. docs/api.md lists the fields that are honoured."}
    Spec:
      type: object
      additionalProperties: false
      required: [template_id, scope, spec, status, created_at, updated_at]
      properties:
        template_id: {type: string}
        scope: {type: string, enum: [public, team]}
        team_id: {type: string}
        user_id: {type: string}
        spec: {type: object}
        status: {type: object}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
    SpecList:
      type: object
      additionalProperties: false
      required: [templates, count]
      properties:
        templates: {type: array, items: {$ref: "#/components/schemas/Spec"}}
        count: {type: integer}
    Build:
      type: object
      additionalProperties: false
      required: [buildID, templateID, status, createdAt, updatedAt, cpuCount, memoryMB, diskSizeMB, envdVersion]
      properties:
        buildID: {type: string}
        templateID: {type: string}
        status: {type: string}
        createdAt: {type: string, format: date-time}
        updatedAt: {type: string, format: date-time}
        startedAt: {type: string, format: date-time}
        finishedAt: {type: string, format: date-time}
        cpuCount: {type: integer}
        memoryMB: {type: integer}
        diskSizeMB: {type: integer}
        envdVersion: {type: string}
    PoolSize:
      type: object
      additionalProperties: false
      description: Either size, or minIdle and maxIdle. With no member, the template has no pool.
      properties:
        size: {type: integer}
        minIdle: {type: integer}
        maxIdle: {type: integer}
    TemplateChange:
      type: object
      properties:
        public: {type: boolean}
        pool: {$ref: "#/components/schemas/PoolSize"}
    Template:
      type: object
      additionalProperties: false
      required: [templateID, buildID, buildStatus, buildCount, public, aliases, names, createdAt, updatedAt, createdBy, lastSpawnedAt, spawnCount, builds, cpuCount, memoryMB, diskSizeMB, envdVersion]
      properties:
        pool: {$ref: "#/components/schemas/PoolSize"}
        templateID: {type: string}
        buildID: {type: string}
        buildStatus: {type: string}
        buildCount: {type: integer}
        public: {type: boolean}
        aliases: {type: array, items: {type: string}}
        names: {type: array, items: {type: string}}
        createdAt: {type: string, format: date-time}
        updatedAt: {type: string, format: date-time}
        createdBy: {type: object, additionalProperties: {type: string}, nullable: true}
        lastSpawnedAt: {type: string, format: date-time, nullable: true}
        spawnCount: {type: integer}
        builds: {type: array, items: {$ref: "#/components/schemas/Build"}}
        cpuCount: {type: integer}
        memoryMB: {type: integer}
        diskSizeMB: {type: integer}
        envdVersion: {type: string}
    Alias:
      type: object
      additionalProperties: false
      required: [templateID, public]
      properties:
        templateID: {type: string}
        public: {type: boolean}
    BuildRequest:
      type: object
      properties:
        name: {type: string}
        alias: {type: string}
        tags: {type: array, items: {type: string}}
        cpuCount: {type: integer}
        memoryMB: {type: integer}
    NewBuild:
      type: object
      additionalProperties: false
      required: [templateID, buildID, status, public, names, aliases, tags]
      properties:
        templateID: {type: string}
        buildID: {type: string}
        status: {type: string}
        public: {type: boolean}
        names: {type: array, items: {type: string}}
        aliases: {type: array, items: {type: string}}
        tags: {type: array, items: {type: string}}
    Link:
      type: object
      additionalProperties: false
      required: [present, url]
      properties:
        present: {type: boolean}
        url: {type: string}
    Step:
      type: object
      required: [type]
      properties:
        type: {type: string, enum: [COPY, RUN, ENV, WORKDIR, USER]}
        args: {type: array, items: {type: string}}
        filesHash: {type: string}
        force: {type: boolean}
    Recipe:
      type: object
      properties:
        fromImage: {type: string}
        fromTemplate: {type: string}
        steps: {type: array, items: {$ref: "#/components/schemas/Step"}}
        startCmd: {type: string}
        readyCmd: {type: string}
        force: {type: boolean}
    LogEntry:
      type: object
      additionalProperties: false
      required: [timestamp, level, message]
      properties:
        timestamp: {type: string, format: date-time}
        level: {type: string}
        message: {type: string}
        step: {type: string}
    Reason:
      type: object
      additionalProperties: false
      required: [message, logEntries]
      properties:
        message: {type: string}
        step: {type: string}
        logEntries: {type: array, items: {$ref: "#/components/schemas/LogEntry"}}
    BuildStatus:
      type: object
      additionalProperties: false
      required: [templateID, buildID, status, logs, logEntries]
      properties:
        templateID: {type: string}
        buildID: {type: string}
        status: {type: string, enum: [waiting, building, ready, error]}
        logs: {type: array, items: {type: string}}
        logEntries: {type: array, items: {$ref: "#/components/schemas/LogEntry"}}
        reason: {$ref: "#/components/schemas/Reason"}
    TagsRequest:
      type: object
      required: [tags]
      properties:
        target: {type: string}
        name: {type: string}
        tags: {type: array, items: {type: string}}
    Tagged:
      type: object
      additionalProperties: false
      required: [tags, buildID]
      properties:
        tags: {type: array, items: {type: string}}
        buildID: {type: string}
    Tag:
      type: object
      additionalProperties: false
      required: [tag, buildID, createdAt]
      properties:
        tag: {type: string}
        buildID: {type: string}
        createdAt: {type: string, format: date-time}
    SpawnRequest:
      type: object
      properties:
        templateID: {type: string}
        timeout: {type: integer, description: "Seconds, at most 86400. Default 300."}
        autoPause: {type: boolean, description: "Whether the timeout pauses the sandbox, and does not delete it."}
        autoPauseMemory: {type: boolean, description: "False makes that pause keep the files alone."}
        autoResume: {type: object, properties: {enabled: {type: boolean}}}
        metadata: {type: object, additionalProperties: {type: string}}
        envVars: {type: object, additionalProperties: {type: string}}
        network: {$ref: "#/components/schemas/Traffic"}
        allow_internet_access: {$ref: "#/components/schemas/AllowInternet"}
    AllowInternet: {type: boolean, description: "False is the same as 0.0.0.0/0 in denyOut."}
    AllowOut: {type: array, items: {type: string}, description: "Address ranges and domains that denyOut does not cover."}
    DenyOut: {type: array, items: {type: string}, description: "Address ranges to take away. 0.0.0.0/0 takes everything."}
    Traffic:
      type: object
      additionalProperties: false
      properties:
        allowPublicTraffic: {type: boolean, description: "Whether every port but the daemon's needs no token."}
        allowOut: {$ref: "#/components/schemas/AllowOut"}
        denyOut: {$ref: "#/components/schemas/DenyOut"}
    Spawned:
      type: object
      additionalProperties: false
      required: [sandboxID, templateID, alias, clientID, startedAt, endAt, state, cpuCount, memoryMB, diskSizeMB, envdVersion]
      properties:
        sandboxID: {type: string}
        templateID: {type: string}
        alias: {type: string}
        clientID: {type: string}
        startedAt: {type: string, format: date-time}
        endAt: {type: string, format: date-time}
        state: {type: string, enum: [running, paused]}
        pausePhase: {$ref: "#/components/schemas/PausePhase"}
        resumedFrom: {$ref: "#/components/schemas/ResumedFrom"}
        lifecycle:
          type: object
          additionalProperties: false
          required: [onTimeout, autoResume]
          properties:
            onTimeout: {type: string, enum: [kill, pause]}
            autoResume: {type: boolean}
        metadata: {type: object, additionalProperties: {type: string}}
        filesLost: {$ref: "#/components/schemas/FilesLost"}
        envdAccessToken: {type: string, description: "Opens every port."}
        trafficAccessToken: {type: string, description: "Opens every port but the daemon's."}
        domain: {type: string, description: "The chart value api.domain."}
        network: {$ref: "#/components/schemas/Traffic"}
        cpuCount: {type: integer}
        memoryMB: {type: integer}
        diskSizeMB: {type: integer}
        envdVersion: {type: string}
    SandboxLogs:
      type: object
      additionalProperties: false
      required: [logs, logEntries]
      properties:
        logs: {type: array, items: {$ref: "#/components/schemas/SandboxLogLine"}}
        logEntries: {type: array, items: {$ref: "#/components/schemas/SandboxLogEntry"}}
    SandboxLogLine:
      type: object
      additionalProperties: false
      required: [timestamp, line]
      properties:
        timestamp: {type: string, format: date-time}
        line: {type: string, description: "A JSON object with level, logger and message."}
    SandboxLogEntry:
      type: object
      additionalProperties: false
      required: [timestamp, level, message, fields]
      properties:
        timestamp: {type: string, format: date-time}
        level: {type: string}
        message: {type: string}
        fields: {type: object, additionalProperties: {type: string}}
    SandboxMetric:
      type: object
      additionalProperties: false
      required: [timestamp, timestampUnix, cpuCount, cpuUsedPct, memUsed, memTotal, memCache, diskUsed, diskTotal]
      properties:
        timestamp: {type: string, format: date-time}
        timestampUnix: {type: integer}
        cpuCount: {type: integer}
        cpuUsedPct: {type: number}
        memUsed: {type: integer, description: "Bytes, as are the fields below."}
        memTotal: {type: integer}
        memCache: {type: integer}
        diskUsed: {type: integer}
        diskTotal: {type: integer}
    PausePhase:
      type: string
      enum: [pausing, frozen, stored, resuming, stopped]
      description: Absent while the sandbox runs.
    ResumedFrom:
      type: string
      enum: [frozen, stored]
      description: Whether the last resume continued the processes, or restored only the files.
    PauseRequest:
      type: object
      properties:
        memory: {type: boolean, description: "False keeps the files alone, and releases the pod at once."}
    ResumeRequest:
      type: object
      properties:
        timeout: {type: integer, description: "Seconds from now, at most 86400."}
        duration: {type: integer, description: "The same as timeout."}
        memory: {type: boolean, description: "False starts a frozen sandbox afresh from its files."}
    ForkRequest:
      type: object
      properties:
        timeout: {type: integer, description: "Seconds, at most 86400. Default 300."}
        count: {type: integer, minimum: 1, maximum: 100, default: 1}
    Fork:
      type: object
      additionalProperties: false
      minProperties: 1
      maxProperties: 1
      properties:
        sandbox: {$ref: "#/components/schemas/Spawned"}
        error: {$ref: "#/components/schemas/E2BError"}
    SnapshotRequest:
      type: object
      properties:
        name: {type: string, description: "Up to 63 lower-case letters, digits and hyphens."}
    Snapshot:
      type: object
      additionalProperties: false
      required: [snapshotID, names]
      properties:
        snapshotID: {type: string}
        names: {type: array, items: {type: string}}
    Timeout:
      type: object
      properties:
        timeout: {type: integer}
        duration: {type: integer}
    AgentSandboxError:
      type: object
      additionalProperties: false
      required: [code, error, findings]
      properties:
        code: {type: string}
        error: {type: string}
        findings: {type: array, items: {$ref: "#/components/schemas/Finding"}}
    Sandbox0Error:
      type: object
      additionalProperties: false
      required: [success, error]
      properties:
        success: {type: boolean}
        error: {type: object, required: [code, message], properties: {code: {type: string}, message: {type: string}, details: {type: array, items: {$ref: "#/components/schemas/Finding"}}}}
    E2BError:
      type: object
      additionalProperties: false
      required: [code, message]
      properties:
        code: {type: integer}
        message: {type: string}
