import nodeModule from "node:module";

type Resolved = { url: string };
type Context = { conditions: Iterable<string> };
type Resolve = (
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Resolved,
) => Resolved;

/** Node has it from 22.15 on, and from 26 on warns of `register`. */
const { registerHooks } = nodeModule as { registerHooks?: (hooks: { resolve: Resolve }) => void };

/** Takes pairs of a specifier and the URL to use for it. They hold for every later `import` of the process. */
export function redirectImports(pairs: readonly [string, string][]): void {
  if (registerHooks === undefined) {
    const hooks = `const urls = new Map(${JSON.stringify(pairs)});
      export const resolve = (specifier, context, next) => next(urls.get(specifier) ?? specifier, context);`;
    return nodeModule.register(`data:text/javascript,${encodeURIComponent(hooks)}`);
  }
  const urls = new Map(pairs);
  registerHooks({
    resolve(specifier, context, next) {
      // These hooks also hear `require`, which takes no URL.
      const isImport = [...context.conditions].includes("import");
      return next((isImport ? urls.get(specifier) : undefined) ?? specifier, context);
    },
  });
}
