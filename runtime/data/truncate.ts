/** Returns a copy of the start of a text, for keeping. A mere slice would keep all of the text that it was cut from. */
export const truncate = (text: string, length: number): string => structuredClone(text.slice(0, length));
