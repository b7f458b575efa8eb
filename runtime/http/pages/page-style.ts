/** The style of the plain pages. All of it is scoped to `.plain`, so it leaves a script's own elements alone. */
export const PAGE_STYLE = `
:root { color-scheme: light dark }
body { margin: 0 }
.plain { --ink: #1c2330; --faint: #586274; --page: #f6f7f9; --card: #fff; --line: #d5dae2; --accent: #1a5fc8;
  --good: #17703a; --bad: #b3261e; min-height: 100vh; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif }
@media (prefers-color-scheme: dark) {
  .plain { --ink: #e4e8ef; --faint: #9aa5b6; --page: #12161d; --card: #1b212b; --line: #364050; --accent: #86b4ff;
    --good: #6fd394; --bad: #ff9d94 }
}
.plain * { box-sizing: border-box }
.plain header { display: flex; gap: 1.25rem; padding: .7rem max(1rem, 50% - 29rem); background: var(--card);
  border-bottom: 1px solid var(--line) }
.plain main { max-width: 60rem; margin: auto; padding: 1.25rem 1rem 3rem }
.plain h1 { margin: 0; font-size: 1.6rem; overflow-wrap: anywhere }
.plain h2 { margin: 1.75rem 0 .5rem; font-size: 1.1rem }
.plain p { margin: .35rem 0 }
.plain a { color: var(--accent) }
.plain small, .plain .faint { color: var(--faint); overflow-wrap: anywhere }
.plain .formats { display: flex; gap: 1rem }
.plain .card { margin: .5rem 0; padding: .75rem 1rem; background: var(--card); border: 1px solid var(--line);
  border-radius: 6px; overflow-x: auto }
.plain fieldset { min-width: 0; margin: .5rem 0; padding: .25rem .75rem; border: 1px solid var(--line);
  border-radius: 4px }
.plain form > fieldset, .plain fieldset.read-only { margin: 0; padding: 0; border: 0 }
.plain .field { display: grid; grid-template-columns: minmax(7rem, 11rem) minmax(0, 1fr); gap: 0 1rem;
  align-items: baseline; padding: .3rem 0 }
.plain .field > :first-child, .plain legend { font-weight: 600; overflow-wrap: anywhere }
.plain .field small { display: block }
.plain .field div > label { margin-right: 1rem }
.plain input, .plain select, .plain textarea, .plain button { padding: .3rem .5rem; font: inherit; color: inherit;
  background: var(--page); border: 1px solid var(--line); border-radius: 4px }
.plain input[type=text], .plain input[type=password], .plain select { width: min(100%, 20rem) }
.plain textarea { width: 100%; vertical-align: top }
.plain textarea, .plain pre { font: 13px/1.4 ui-monospace, monospace }
.plain pre { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere }
.plain button { margin: .5rem 0 .25rem; padding: .35rem 1.1rem; color: var(--card); background: var(--accent);
  border: 0; font-weight: 600; cursor: pointer }
.plain header form { margin-left: auto }
.plain header button { margin: 0; padding: 0; color: var(--accent); background: none; font-weight: 400 }
.plain summary { cursor: pointer }
.plain table { width: 100%; border-collapse: collapse }
.plain th, .plain td { padding: .35rem 1rem .35rem 0; text-align: left; vertical-align: top }
.plain td { border-top: 1px solid var(--line); overflow-wrap: break-word }
.plain img { max-width: 100% }
.plain .fault { color: var(--bad); border-color: var(--bad); white-space: pre-wrap; overflow-wrap: anywhere }
.plain .done { display: none; color: var(--good); border-color: var(--good); scroll-margin-top: 100vh }
.plain .done:target { display: block }
@media (max-width: 34rem) { .plain .field { grid-template-columns: minmax(0, 1fr) } }
`;
