/**
 * libxslt as WebAssembly, with no file system, network or environment: it can do only what the imports below let it.
 * The package's own loader needs JSPI, which Node 20 lacks, and fetches whatever a stylesheet names. These imports
 * fit one build, so package.json pins it.
 */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

/** The part of the global that is used here. Its types come only with the DOM's. */
declare const WebAssembly: {
  Module: { new (bytes: Uint8Array): object; imports(module: object): { module: string; name: string }[] };
  Instance: new (module: object, imports: object) => { exports: unknown };
  Memory: new (pages: { initial: number; maximum: number; shared: true }) => {
    buffer: ArrayBufferLike;
    grow(pages: number): void;
  };
};

type Exported =
  | "__wasm_call_ctors"
  | "_emscripten_thread_init"
  | "_emscripten_tls_init"
  | "_emscripten_stack_restore"
  | "main"
  | "malloc"
  | "free"
  | "xmlReadMemory"
  | "xmlFreeDoc"
  | "xsltParseStylesheetDoc"
  | "xsltFreeStylesheet"
  | "xsltApplyStylesheet"
  | "xsltSaveResultTo"
  | "xmlAllocOutputBuffer"
  | `xmlOutputBuffer${"GetContent" | "GetSize" | "Close"}`
  | `exslt${(typeof EXSLT)[number]}Register`;

const EXSLT = ["Common", "Math", "Sets", "Func", "Str"] as const;
const MAX_MEMORY_MIB = 256;
const PAGE_BYTES = 65536;
const PAGES_IN_MIB = 16;
const THREAD_STACK_BYTES = 65536;
const STACK_BYTES = 8 * 2 ** 20;
const MAX_SAID = 2000;
const ENOENT = 44;
const NOT_FOUND = 404;

const compiled = new WebAssembly.Module(
  readFileSync(createRequire(import.meta.url).resolve("libxslt-wasm/output/libxslt.wasm")),
);

export interface Job {
  readonly stylesheet: string;
  /** What the stylesheet's references are relative to. Only http: URLs can be loaded. */
  readonly url: string;
  readonly document: string;
  /** Undefined refuses. `isImport` is false once the stylesheet runs. */
  load(url: string, isImport: boolean): string | undefined;
}

/** After `transform` has thrown, its memory is in an unknown state: make another. */
export class Libxslt {
  private readonly memory = new WebAssembly.Memory({
    initial: 16 * PAGES_IN_MIB,
    maximum: MAX_MEMORY_MIB * PAGES_IN_MIB,
    shared: true,
  });
  private readonly c: Record<Exported, (...values: number[]) => number>;
  private load: (url: string) => string | undefined = () => undefined;
  /** What it has written to stderr, which is where its errors go. */
  private said = "";

  constructor() {
    const given = this.imports();
    const imports: Record<string, Record<string, unknown>> = {};
    for (const { module, name } of WebAssembly.Module.imports(compiled)) {
      (imports[module] ??= {})[name] = given[name] ?? (name.startsWith("__syscall") ? () => -ENOENT : () => 0);
    }
    const c = (this.c = new WebAssembly.Instance(compiled, imports).exports as typeof this.c);
    c.__wasm_call_ctors();
    // The stack that it is built with would overflow, unchecked, long before libxslt's own limit on nesting.
    c._emscripten_stack_restore((c.malloc(STACK_BYTES) + STACK_BYTES) & ~15);
    c.main(0, 0);
    for (const name of EXSLT) c[`exslt${name}Register`]();
  }

  /** All text is UTF-8, whatever it declares. @throws Error with what libxslt said. */
  transform(job: Job): string {
    const { c } = this;
    this.said = "";
    this.load = (url) => job.load(url, true);
    const stylesheet = this.made(c.xsltParseStylesheetDoc(this.parse(job.stylesheet, job.url)));
    this.load = (url) => job.load(url, false);
    const document = this.parse(job.document, "state");
    const result = this.made(c.xsltApplyStylesheet(stylesheet, document, 0));
    const output = this.made(c.xmlAllocOutputBuffer(0));
    this.made(Number(c.xsltSaveResultTo(output, result, stylesheet) >= 0));
    const text = this.textAt(c.xmlOutputBufferGetContent(output), c.xmlOutputBufferGetSize(output));
    c.xmlOutputBufferClose(output);
    c.xmlFreeDoc(result);
    c.xmlFreeDoc(document);
    c.xsltFreeStylesheet(stylesheet);
    return text;
  }

  private get bytes(): Buffer {
    return Buffer.from(this.memory.buffer);
  }

  private made(pointer: number): number {
    if (pointer === 0) throw new Error(this.said.trim() || "libxslt failed and did not say why.");
    return pointer;
  }

  private textAt(start: number, length = this.bytes.indexOf(0, start) - start): string {
    return this.bytes.toString("utf8", start, start + length);
  }

  private store(text: string): [pointer: number, length: number] {
    const length = Buffer.byteLength(text);
    const pointer = this.made(this.c.malloc(length + 1));
    this.bytes.write(`${text}\0`, pointer);
    return [pointer, length];
  }

  private parse(text: string, url: string): number {
    const [source, length] = this.store(text);
    const [name] = this.store(url);
    const document = this.c.xmlReadMemory(source, length, name, 0, 0);
    this.c.free(source);
    this.c.free(name);
    return this.made(document);
  }

  private imports(): Record<string, unknown> {
    const put = (address: number, value: number): void => void this.bytes.writeUInt32LE(value, address);
    const stop = (): number => this.made(0);
    return {
      memory: this.memory,
      __syscall_openat: (_: number, name: number) => {
        const file = this.textAt(name);
        // `load` refuses it, and so the user learns why. The catalog is libxml2's own idea.
        if (!file.endsWith("/etc/xml/catalog")) this.load(file);
        return -ENOENT;
      },
      exit: stop,
      _abort_js: stop,
      _emscripten_init_main_thread_js: (thread: number) => {
        this.c._emscripten_thread_init(thread, 1, 1, 1, THREAD_STACK_BYTES, 0);
        this.c._emscripten_tls_init();
      },
      emscripten_resize_heap: (size: number) => {
        const wanted = Math.ceil((size >>> 0) / PAGE_BYTES);
        if (wanted > MAX_MEMORY_MIB * PAGES_IN_MIB) throw new Error(`It needs more than ${MAX_MEMORY_MIB} MiB.`);
        this.memory.grow(wanted - this.bytes.length / PAGE_BYTES);
        return 1;
      },
      environ_sizes_get: (count: number, size: number) => [count, size].forEach((address) => put(address, 0)),
      fd_write: (_: number, parts: number, count: number, written: number) => {
        let total = 0;
        for (let part = parts; part < parts + 8 * count; part += 8) {
          const length = this.bytes.readUInt32LE(part + 4);
          if (this.said.length < MAX_SAID) this.said += this.textAt(this.bytes.readUInt32LE(part), length);
          total += length;
        }
        this.said = this.said.slice(0, MAX_SAID);
        put(written, total);
      },
      __asyncjs__fetchBytes: (url: number, content: number, size: number, status: number) => {
        const text = this.load(this.textAt(url));
        const [pointer, length] = text === undefined ? [0, 0] : this.store(text);
        put(content, pointer);
        put(size, length);
        put(status, text === undefined ? NOT_FOUND : 0);
      },
    };
  }
}
