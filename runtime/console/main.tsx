/** Starts the console in place of the plain page that the node has sent. */
import { render } from "preact";
import { addBaseToLinks } from "./node/base-path.js";
import { App } from "./shell/app.js";
import { followLinks } from "./shell/router.js";
import "./styles/base.css";
import "./styles/controls.css";
import "./styles/shell.css";
import "./styles/content.css";
import "./styles/data.css";
import "./styles/pages.css";
import "./styles/trace.css";

for (const style of document.querySelectorAll("head > style")) style.remove();
document.body.replaceChildren();
addBaseToLinks();
followLinks();
render(<App />, document.body);
