import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { status } from "../node/connection.js";
import { session, SESSION_PATH, useRole } from "../node/session.js";
import type { Page } from "../pages.js";
import { Icon } from "../parts/icon.js";
import { Badge } from "../parts/layout.js";
import { useStore } from "../parts/store.js";
import { useMenu } from "./menu.js";
import { Palette } from "./palette.js";
import { theme, toggleTheme } from "./theme.js";

const TONES = { connecting: "plain", connected: "good", unreachable: "bad", "signed out": "warn" } as const;

function useShortcuts(openPalette: () => void): void {
  useEffect(() => {
    function onKeyDown(event: KeyboardEvent): void {
      const isTyping = (event.target as Element).matches("input, textarea, select");
      const isSlash = event.key === "/" && !isTyping;
      if (!isSlash && !(event.key === "k" && (event.ctrlKey || event.metaKey))) return;
      event.preventDefault();
      const search = isSlash ? document.querySelector<HTMLElement>("main input[type=search]") : null;
      if (search === null) openPalette();
      else search.focus();
    }
    addEventListener("keydown", onKeyDown);
    return () => removeEventListener("keydown", onKeyDown);
  }, []);
}

function Account(): VNode | null {
  const { secured, name } = useStore(session);
  const role = useRole("/");
  if (!secured) return null;
  return (
    <form class="account" method="post" action={SESSION_PATH}>
      <span class="clipped grow wide">
        {name} <span class="muted">{role !== name && role}</span>
      </span>
      <button class="quiet" name="SignOut" value="true" aria-label="Sign out" title="Sign out">
        <Icon name="leave" />
      </button>
    </form>
  );
}

export function Sidebar({ current }: { current: Page | undefined }): VNode {
  const [isChoosing, setChoosing] = useState(false);
  useShortcuts(() => setChoosing(true));
  const now = useStore(status);
  const pages = useMenu();
  const isDark = useStore(theme) === "dark";
  const themeLabel = isDark ? "Use the light theme" : "Use the dark theme";
  return (
    <aside class="sidebar">
      <a class="brand" href="/directory">
        <span class="logo">
          <Icon name="graph" />
        </span>
        <span>
          <strong>dsshost</strong>
          <small>{location.host}</small>
        </span>
      </a>
      <button
        class="go-to"
        aria-label="Go to a service"
        aria-keyshortcuts="Control+K"
        onClick={() => setChoosing(true)}
      >
        <Icon name="search" />
        <span>Go to…</span>
        <kbd>Ctrl K</kbd>
      </button>
      <nav aria-label="Console">
        {pages.map((page) => (
          <a href={page.at} aria-current={page === current ? "page" : undefined}>
            <Icon name={page.icon} />
            {page.title}
          </a>
        ))}
      </nav>
      <footer>
        <Account />
        <span role="status" aria-label="Connection">
          <Badge tone={TONES[now]}>{now}</Badge>
        </span>
        <button class="quiet" aria-label={themeLabel} title={themeLabel} onClick={toggleTheme}>
          <Icon name={isDark ? "sun" : "moon"} />
        </button>
      </footer>
      {isChoosing && <Palette pages={pages} onClose={() => setChoosing(false)} />}
    </aside>
  );
}
