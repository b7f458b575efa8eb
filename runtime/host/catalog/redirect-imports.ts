import nodeModule from "node:module";

/** Pairs of what Node would use and what it is to use. `specifiers` apply before it resolves, and `urls` after. */
interface Redirects {
  readonly specifiers?: [string, string][];
  readonly urls?: [string, string][];
}

type Resolved = { url: string };
type Context = { conditions: Iterable<string> };
type Resolve = (
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Resolved,
) => Resolved;

/** Node has it from 22.15 on, and from 26 on warns of `register`. */
const { registerHooks } = nodeModule as { registerHooks?: (hooks: { resolve: Resolve }) => void };

/** Holds for every later `import` of the process. */
export function redirectImports({ specifiers = [], urls = [] }: Redirects): void {
  if (registerHooks === undefined) {
    const hooks = `const specifiers = new Map(${JSON.stringify(specifiers)}), urls = new Map(${JSON.stringify(urls)});
      export async function resolve(specifier, context, next) {
        const resolved = await next(specifiers.get(specifier) ?? specifier, context);
        return { ...resolved, url: urls.get(resolved.url.split("?")[0]) ?? resolved.url };
      }`;
    return nodeModule.register(`data:text/javascript,${encodeURIComponent(hooks)}`);
  }
  const [bySpecifier, byUrl] = [new Map(specifiers), new Map(urls)];
  registerHooks({
    resolve(specifier, context, next) {
      // These hooks also hear `require`, which takes no URL.
      if (![...context.conditions].includes("import")) return next(specifier, context);
      const resolved = next(bySpecifier.get(specifier) ?? specifier, context);
      return { ...resolved, url: byUrl.get(resolved.url.split("?")[0]!) ?? resolved.url };
    },
  });
}
