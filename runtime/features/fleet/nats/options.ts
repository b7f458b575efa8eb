/** Where NATS is, and how to sign in. Files are relative to the current folder. */
export interface NatsOptions {
  /** One URL or several, each `nats://HOST:PORT`, or `tls://HOST:PORT` to insist on TLS. */
  readonly servers: string | readonly string[];
  readonly user?: string;
  readonly password?: string;
  readonly token?: string;
  /** A `.creds` file, or a file with an NKey seed. */
  readonly credentials?: string;
  /** A PEM file of the certificates to trust in place of the system's. */
  readonly ca?: string;
  /** With `key`, the PEM files of a client certificate. */
  readonly certificate?: string;
  readonly key?: string;
  /** Begins with the TLS handshake, for a server that has `handshake_first` or stands behind a TLS proxy. */
  readonly handshakeFirst?: boolean;
}
