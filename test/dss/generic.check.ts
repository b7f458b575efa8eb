/** Generic and loosely typed uses of `service`, which the wording of its errors must not refuse. It is only compiled. */
import { contract, op, service, t, type Contract, type Handlers, type Service } from "dsshost";
export function a<C extends Contract>(c: C, handlers: Handlers<C>): Service<C> {
  return service(c, { handlers });
}
export function b<C extends Contract>(c: C): Service<C> {
  return service(c, {} as never);
}
export function e<C extends Contract>(c: C): Service<C> {
  return service(c, { handlers: {} as never });
}
export function f(c: Contract) {
  return service(c, { handlers: {} });
}
const S = t.struct("S", { N: t.int() });
export function g<St extends typeof S>(state: St) {
  return service(contract({ id: "urn:a", state, operations: { up: op.query(S, S) } }), {
    handlers: { up: (_, { N }) => ({ N }) },
  });
}
export function i<C extends Contract>(
  c: C,
  handlers: Handlers<NoInfer<C>, Record<never, never>, Record<never, never>>,
): Service<C> {
  return service<C>(c, { handlers });
}
const K = contract({ id: "urn:a", state: S, operations: { up: op.query(S, S) } });
export function j<R extends { N: number }>(v: R) {
  return service(K, { handlers: { up: () => v } });
}
const M = t.struct("M", { Mode: t.enum("Mode", ["On", "Off"]), L: t.list(t.int()), O: t.optional(t.int()) });
const E = contract({
  id: "urn:e",
  state: S,
  operations: {
    a: op.query(S, M),
    b: op.query(S, M),
    c: op.update(S, M),
    d: op.action(S, M),
    e: op.query(S, M),
    f: op.query(S, M),
  },
});
export const s1 = service(E, {
  handlers: {
    a: () => ({ Mode: "On", L: [] }),
    async b() {
      return { Mode: "Off", L: [1] };
    },
    c: (self, { N }) =>
      N ? { Mode: "On", L: [], O: 1 } : self.defer(Promise.resolve({ Mode: "Off" as const, L: [] })),
    d: { run: async (_self) => ({ Mode: "On", L: [] }) },
    e() {
      throw new Error();
    },
    f: () => JSON.parse(""),
  },
});
export const s3 = service(K, { handlers: { up: (self) => ({ N: self.locals.n }) }, locals: () => ({ n: 1 }) });
export const s4 = service(K, {
  locals: () => ({ n: 1 }),
  handlers: {
    up: async (self) => {
      await self.create(s1);
      return { N: self.locals.n };
    },
  },
});
export const s5 = service(contract({ id: "urn:x", state: S }), {
  start(self) {
    self.state.N++;
  },
});
export const s6 = service(contract({ id: "urn:x", state: S }), {});
export const s7 = service(K, { ...{ handlers: { up: () => ({ N: 1 }) } }, path: "/a" });
export const s8 = service(K, { handlers: Object.fromEntries([]) as Handlers<typeof K> });
export const s9 = service<typeof K>(K, { handlers: { up: () => ({ N: 1 }) } });
export const s10 = service(K, JSON.parse(""));
export const s11 = service(K, { handlers: JSON.parse("") });
