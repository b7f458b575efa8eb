/** What one request may take. Beyond these it is refused before any service hears of it. */

export const MAX_BODY_BYTES = 8 * 2 ** 20;
/** The request line and all headers together. */
export const MAX_HEADER_BYTES = 16 * 2 ** 10;
/** Of JSON's brackets and of the steps in a form's names. XML has the limit of every document. */
export const MAX_NESTING = 64;
export const MAX_FORM_FIELDS = 10_000;
/** How long a client may take to send its request. */
export const MAX_SENDING_MS = 60_000;
