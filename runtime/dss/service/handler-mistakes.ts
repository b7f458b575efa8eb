/**
 * Types that word the compiler's errors for a missing handler and a wrong response. Left alone, the compiler spells out
 * the whole contract several times. So `service` asks for a `this` that is the message, which is checked first and has
 * nothing long to print. These types refuse nothing that `Handlers` accepts.
 */
import type { InputOf, Type } from "../../data/type.js";
import type { Requestable } from "../contract/client-types.js";
import type { Contract, None } from "../contract/contract.js";

/** Lets the compiler infer `T` from an argument, and asks nothing of that argument. */
export type Inferring<T> = [T, 0] extends [T, 1] ? T | None : unknown;

/** The same for the names of an object's properties, which are known before the types of its functions are. */
export type InferringKeys<Names extends PropertyKey> = [Names, 0] extends [Names, 1]
  ? { [Name in Names]: unknown } | None
  : unknown;

type WrongFields<Given, Wanted> = {
  [Field in keyof Wanted & string]: Field extends keyof Given
    ? [Given] extends [Pick<Wanted, Field>]
      ? never
      : `a wrong ${Field}`
    : undefined extends Wanted[Field]
      ? never
      : `no ${Field}`;
}[keyof Wanted & string];

type WrongAnswer<Given, Wanted> = unknown extends Given
  ? never
  : Given extends Wanted
    ? never
    : WrongFields<Given, Wanted>;

type Answering<Answer> = (...parameters: never) => Answer;

type WrongResponse<Handler, Response> = Response extends Type
  ? Handler extends Answering<infer Answer> | { readonly run: Answering<infer Answer> }
    ? WrongAnswer<Awaited<Answer>, InputOf<Response>>
    : never
  : never;

type WrongResponses<C extends Contract, Given> = {
  [
    Name in keyof Given & keyof C["operations"] & string
  ]: `The handler ${Name} answers with ${WrongResponse<Given[Name], C["operations"][Name]["response"]>}`;
}[keyof Given & keyof C["operations"] & string];

type MissingHandlers<C extends Contract, Names> = string extends keyof C["operations"]
  ? never
  : `Add a handler for ${Exclude<Requestable<C["operations"]>, Names>}`;

/** A misspelt handler is left to the usual error, which is short and suggests the right name. */
type Mistakes<C extends Contract, Options, Names, Given> = "handlers" extends Options
  ? [Exclude<Names, keyof C["operations"] | "replace">] extends [never]
    ? MissingHandlers<C, Names> | WrongResponses<C, Given>
    : never
  : MissingHandlers<C, never>;

/**
 * The messages for the `Given` handlers, or `unknown` if there are none. In generic code the compiler cannot decide. It
 * then accepts either type for a property, where it would demand both for a bare conditional type.
 */
export type HandlerMistakes<C extends Contract, Options, Names, Given> = ([Mistakes<C, Options, Names, Given>] extends [
  never,
]
  ? { messages: unknown }
  : { messages: Mistakes<C, Options, Names, Given> })["messages"];
