/** Text that is not usable XML. The message gives the cause and a hint at the fix, without the file or the line. */
export class XmlError extends Error {
  override readonly name = "XmlError";

  constructor(
    message: string,
    /** From 1. A fault of the whole document is on line 1. */
    readonly line: number,
  ) {
    super(message);
  }
}
