/** A variable that is blank counts as not set. */
export const fromEnvironment = (name: string): string | undefined => process.env[name]?.trim() || undefined;
