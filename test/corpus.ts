/**
 * The folder of other people's MRDS files that DSS_CORPUS names. Those files are not ours to publish, so the tests that
 * read them skip without it, even with CI=true.
 */
export const corpus = process.env.DSS_CORPUS || undefined;

/** For `describe.skipIf`. */
export const noCorpus = corpus === undefined;

if (noCorpus) console.warn("Skipping the tests of other people's MRDS files. Set DSS_CORPUS to a folder of them.");
