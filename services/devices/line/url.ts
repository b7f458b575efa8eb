/** The address of a device: `tcp://host:port` or `serial:///dev/ttyUSB0?baud=19200`. */

/** A TCP server. */
export interface TcpAddress {
  readonly kind: "tcp";
  readonly host: string;
  readonly port: number;
}

/** A serial port and its settings. */
export interface SerialAddress {
  readonly kind: "serial";
  readonly path: string;
  readonly baudRate: number;
  readonly dataBits?: 5 | 6 | 7 | 8;
  readonly parity?: "none" | "even" | "odd";
  readonly stopBits?: 1 | 2;
}

export type Address = TcpAddress | SerialAddress;

/** What a protocol assumes where a URL is silent. */
export interface UrlDefaults {
  /** The TCP port. Without one, the URL has to name it. */
  readonly port?: number;
  /** The baud rate. Default 9600. */
  readonly baud?: number;
  /** Further parameters that the protocol reads from the URL, each with the values that it may have. */
  readonly parameters?: Readonly<Record<string, readonly string[]>>;
}

const SERIAL_CHOICES = { parity: ["none", "even", "odd"], dataBits: ["5", "6", "7", "8"], stopBits: ["1", "2"] };
const FORMS = "tcp://HOST:PORT or serial:///dev/ttyUSB0?baud=19200";

function checkParameters(url: URL, choices: Readonly<Record<string, readonly string[] | undefined>>): void {
  for (const [name, value] of url.searchParams) {
    if (!Object.hasOwn(choices, name)) {
      const known = Object.keys(choices).join(", ") || "none";
      throw new TypeError(`it has no parameter "${name}"; ${url.protocol}// takes ${known}`);
    }
    if (url.searchParams.getAll(name).length > 1) throw new TypeError(`it gives ${name} twice`);
    if (choices[name]?.includes(value) === false) {
      throw new TypeError(`${name} is one of ${choices[name].join(", ")}, not "${value}"`);
    }
  }
}

function tcpAddress(url: URL, defaults: UrlDefaults): TcpAddress {
  checkParameters(url, defaults.parameters ?? {});
  const port = url.port === "" ? defaults.port : Number(url.port);
  if (url.hostname === "") throw new TypeError("it names no host");
  if (!port) throw new TypeError("it needs a port from 1 to 65535");
  if (url.pathname.length > 1) throw new TypeError("tcp:// takes no path");
  return { kind: "tcp", host: url.hostname.toLowerCase().replace(/^\[|\]$/g, ""), port };
}

function serialAddress(url: URL, defaults: UrlDefaults): SerialAddress {
  checkParameters(url, { baud: undefined, ...SERIAL_CHOICES, ...defaults.parameters });
  const path = decodeURIComponent(url.host + url.pathname).replace(/^\/?(COM\d+)\/?$/i, "$1");
  if (path === "" || path === "/") throw new TypeError("it names no port");
  if (url.host !== "" && path.includes("/")) throw new TypeError(`a path needs three slashes: serial:///${path}`);
  const given = (name: string): string | undefined => url.searchParams.get(name) ?? undefined;
  const baud = given("baud") ?? String(defaults.baud ?? 9600);
  if (!/^[1-9]\d{1,7}$/.test(baud)) throw new TypeError(`baud is a number such as 19200, not "${baud}"`);
  return {
    kind: "serial",
    path,
    baudRate: Number(baud),
    dataBits: Number(given("dataBits") ?? 8) as 8,
    parity: (given("parity") ?? "none") as "none",
    stopBits: Number(given("stopBits") ?? 1) as 1,
  };
}

/** Throws a TypeError that quotes the URL and says what is wrong with it. */
export function parseUrl(text: string, defaults: UrlDefaults = {}): Address {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // This message leaves the URL out, since that holds a password.
  if (url?.username || url?.password) throw new TypeError("A device's URL takes no user name or password");
  try {
    if (url?.hash) throw new TypeError("it takes no #");
    if (url?.protocol === "tcp:") return tcpAddress(url, defaults);
    if (url?.protocol === "serial:") return serialAddress(url, defaults);
    throw new TypeError(`write ${FORMS}`);
  } catch (error) {
    throw new TypeError(`"${text}" is not a device's URL: ${(error as Error).message}`, { cause: error });
  }
}

/** Names an address in messages. Addresses with one name are one line. */
export const nameOf = (address: Address): string =>
  address.kind === "tcp" ? `${address.host}:${address.port}` : address.path;
