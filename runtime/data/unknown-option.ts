import { show } from "./error.js";
import { didYouMean, listed } from "./messages.js";

/** Every option of a type, so that the compiler notices one that is added to the type and not to the list. */
export type OptionNames<Options> = Readonly<Record<keyof Options, true>>;

/** Modules run without a type check, and a misspelt `persist` or `tls` that was ignored would cost data or secrecy. */
export function refuseUnknownOptions(where: string, options: object | undefined, known: object): void {
  const name = Object.keys(options ?? {}).find((each) => !Object.hasOwn(known, each));
  if (name === undefined) return;
  const names = Object.keys(known);
  const hint = didYouMean(name, names) ?? `there are ${listed(names)}`;
  throw new TypeError(`${where}: there is no option ${show(name)}; ${hint}`);
}
