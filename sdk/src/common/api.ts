import type { components, paths } from "../generated/openapi.js";

type Schemas = components["schemas"];

export type ErrorCode = Schemas["ErrorCode"];
export type IssuedExtensionSession = Schemas["IssuedExtensionSession"];
export type IssuedPersonalToken = Schemas["IssuedPersonalToken"];
export type NewExtensionSession = Schemas["NewExtensionSession"];
export type NewPersonalToken = Schemas["NewPersonalToken"];
export type PersonalToken = Schemas["PersonalToken"];
export type Principal = Schemas["Principal"];
export type Refreshed = Schemas["Refreshed"];
export type Renewal = Schemas["Renewal"];
export type PersonalTokenPage = Schemas["Listing_PersonalToken"];

/** A route of the OpenAPI document, with any id in place of `{id}`. */
export type Route = keyof paths | WithId<keyof paths> | `${keyof paths}?${string}`;
type WithId<Path> = Path extends `${infer Start}/{id}` ? `${Start}/${string}` : never;
