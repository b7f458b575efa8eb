// An oven with a field of each option. Plain JavaScript, so that a worker can load it.
import { contract, op, service, t } from "dsshost";

/** The same oven with or without `secret`, so that a test can first find what it later must not. */
export function ovenContract(secret = true) {
  const Account = t.struct("Account", { User: t.string(), Token: t.string({ secret, pattern: "^[\\w-]*$" }) });
  return contract({
    id: "http://example.org/2026/12/oven.html",
    state: t.struct("OvenState", {
      Setpoint: t.double({ default: 20, formerly: ["Target"] }),
      Celsius: t.double({ readOnly: true, transient: true, maximum: 500 }),
      Bakes: t.int({ readOnly: true }),
      Shelves: t.int(),
      Password: t.string({ secret, default: "planted-default" }),
      Cloud: t.struct("Cloud", { Host: t.string(), Key: t.optional(t.string(), { secret }) }),
      Accounts: t.list(Account),
      Keys: t.map(t.string(), { secret }),
      Offsets: t.map(t.double()),
    }),
    operations: {
      login: op.update(t.struct("LoginRequest", { Password: t.string({ secret, maxLength: 30 }) })),
      measure: op.update(t.struct("MeasureRequest", { Value: t.double() })),
      account: op.query(t.struct("AccountRequest", {}), Account),
      connect: op.submit(t.struct("ConnectRequest", {})),
      knows: op.query(t.struct("KnowsRequest", { Reversed: t.string() }), t.struct("KnowsResponse", { Yes: t.bool() })),
      added: op.event(Account),
    },
  });
}

export const ovenOptions = {
  path: "/oven",
  persist: "onChange",
  handlers: {
    login(self, { Password }) {
      self.log.info(`Logging in with ${Password}`);
      self.state.Password = Password;
      self.notify("added", { User: "root", Token: Password });
    },
    measure: (self, { Value }) => void (self.state.Celsius = Value),
    account: (self) => self.state.Accounts[0],
    connect(self) {
      throw new Error(`mqtt://oven:${self.state.Password}@broker refused the connection`);
    },
    knows: (self, { Reversed }) => ({ Yes: JSON.stringify(self.state).includes([...Reversed].reverse().join("")) }),
  },
};

export const Oven = ovenContract();
export const oven = service(Oven, ovenOptions);

export const PLANTED = {
  Password: "planted-top",
  Cloud: { Host: "cloud", Key: "planted-nested" },
  Accounts: [
    { User: "ann", Token: "planted-ann" },
    { User: "bob", Token: "planted-bob" },
  ],
  Keys: { constructor: "planted-key" },
};
