// Writes the oRPC contract of the routes below, from an OpenAPI document. With --check it only compares.
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const DOCUMENT = process.env.OPENAPI_FILE ?? new URL("../../docs/openapi.json", import.meta.url);
const CONTRACT = new URL("api/generated/contract.ts", import.meta.url);
const ROUTES = {
  me: ["GET", "/v1/me"],
  endSession: ["DELETE", "/v1/extension-sessions/{id}"],
} as const;

interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  enum?: unknown[];
  oneOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | boolean;
  allOf?: unknown;
  anyOf?: unknown;
}
interface Body {
  content?: Record<string, { schema: Schema }>;
}
interface Operation {
  parameters?: { name: string; in: string; required?: boolean; schema: Schema }[];
  requestBody?: Body;
  responses: Record<string, Body>;
}

const document = JSON.parse(readFileSync(DOCUMENT, "utf8")) as {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
};

function unsupported(what: unknown): never {
  throw new Error(`Cannot make a contract from ${JSON.stringify(what)}`);
}

function zodOf(schema: Schema): string {
  if (schema.$ref) return zodOf(document.components.schemas[schema.$ref.replace(/.*\//, "")] ?? unsupported(schema));
  if (schema.allOf || schema.anyOf) unsupported(schema);
  const choices = Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : schema.oneOf;
  if (choices) return `z.union([${choices.map(zodOf).join(", ")}])`;
  switch (schema.type) {
    case "string":
      if (schema.enum) return `z.enum(${JSON.stringify(schema.enum)})`;
      return schema.format === "date-time" ? "z.string().datetime({ offset: true })" : "z.string()";
    case "integer":
      return "z.number().int()";
    case "number":
    case "boolean":
    case "null":
      return `z.${schema.type}()`;
    case "array":
      return `z.array(${zodOf(schema.items ?? {})})`;
    case "object":
      return objectOf(schema);
    case undefined:
      return "z.unknown()";
    default:
      return unsupported(schema);
  }
}

function objectOf({ properties, required = [], additionalProperties: values }: Schema): string {
  if (!properties) return `z.record(${zodOf(typeof values === "object" ? values : {})})`;
  const fields = Object.entries(properties).map(
    ([name, field]) =>
      `\n      ${JSON.stringify(name)}: ${zodOf(field)}${required.includes(name) ? "" : ".optional()"},`,
  );
  return `z.object({${fields.join("")}\n    })`;
}

/** oRPC takes path and query parameters and the body as one object. */
function inputOf({ parameters = [], requestBody }: Operation): string {
  const inUrl = parameters.filter((parameter) => ["path", "query"].includes(parameter.in));
  const body = requestBody?.content?.["application/json"]?.schema;
  if (!inUrl.length) return body ? zodOf(body) : "z.void()";
  const required = inUrl.filter((parameter) => parameter.required).map(({ name }) => name);
  const fields = objectOf({
    properties: Object.fromEntries(inUrl.map(({ name, schema }) => [name, schema])),
    required,
  });
  if (body) return `${fields}.and(${zodOf(body)})`;
  return required.length ? fields : `${fields}.optional()`;
}

const procedures = Object.entries(ROUTES).map(([name, [method, path]]) => {
  const operation = document.paths[path]?.[method.toLowerCase()] ?? unsupported(`${method} ${path}, which is missing`);
  const [, success] = Object.entries(operation.responses).find(([status]) => status.startsWith("2")) ?? [];
  const output = success?.content?.["application/json"]?.schema;
  return `  ${name}: oc
    .route({ method: "${method}", path: "${path}" })
    .input(${inputOf(operation)})
    .output(${output ? zodOf(output) : "z.unknown()"}),`;
});

const source = `// Generated from the OpenAPI document by \`npm run generate\`. Do not edit.
import { oc } from "@orpc/contract";
import { z } from "zod";

export const contract = {
${procedures.join("\n")}
};
`;

if (!process.argv.includes("--check")) {
  writeFileSync(CONTRACT, source);
} else if (!existsSync(CONTRACT) || readFileSync(CONTRACT, "utf8") !== source) {
  console.error("The contract has drifted from the OpenAPI document: run `npm run generate`.");
  process.exitCode = 1;
}
