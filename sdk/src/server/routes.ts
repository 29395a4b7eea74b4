// The types of a call, looked up in the OpenAPI document by method and path.
import type { paths } from "../generated/openapi.js";

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

type Operation<M extends Method, P extends keyof paths> = paths[P][Lowercase<M>];
type Json<T> = T extends { content: { "application/json": infer Body } } ? Body : undefined;

/** The paths that have this method. */
export type PathOf<M extends Method> = {
  [P in keyof paths]: Operation<M, P> extends { responses: unknown } ? P : never;
}[keyof paths];

export type BodyOf<M extends Method, P extends keyof paths> =
  Operation<M, P> extends { requestBody?: infer Request } ? Json<NonNullable<Request>> : never;

export type ReplyOf<M extends Method, P extends keyof paths> =
  Operation<M, P> extends { responses: infer Responses } ? Json<Responses[keyof Responses & (200 | 201 | 204)]> : never;

/** `path` and `query` as the route has them, and `body`. Each is required only if the route needs it. */
export type InputOf<M extends Method, P extends keyof paths> = (Operation<M, P> extends { parameters: infer Parameters }
  ? Omit<Parameters, "header" | "cookie">
  : never) &
  (Operation<M, P> extends { requestBody: unknown } ? { body: BodyOf<M, P> } : { body?: BodyOf<M, P> });
