/** Light or dark: the system's choice until the user makes another. Styles read it from `<html data-theme>`. */
import { Store } from "../parts/store.js";

type Theme = "light" | "dark";

const KEY = "dsshost.theme";
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = (): Theme => (prefersDark.matches ? "dark" : "light");

function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    // The browser is set to keep nothing, so a choice lasts as long as the page.
    return undefined;
  }
}

function chosenTheme(): Theme {
  const stored = storage()?.getItem(KEY);
  return stored === "light" || stored === "dark" ? stored : systemTheme();
}

export const theme = new Store(chosenTheme());

function apply(next: Theme): void {
  document.documentElement.dataset.theme = next;
  theme.set(next);
}

export function toggleTheme(): void {
  const next = theme.value === "dark" ? "light" : "dark";
  if (next === systemTheme()) storage()?.removeItem(KEY);
  else storage()?.setItem(KEY, next);
  apply(next);
}

apply(theme.value);
prefersDark.addEventListener("change", () => apply(chosenTheme()));
