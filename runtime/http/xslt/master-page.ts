import { readFileSync } from "node:fs";
import path from "node:path";
import { codeRoot } from "../../store/package-files.js";

/** Where stylesheets that were written for Microsoft Robotics Developer Studio import their frame from. */
export const MASTER_PAGE_PATH = "/resources/dss/Microsoft.Dss.Runtime.Home.MasterPage.xslt";

export const masterPage = (): string => readFileSync(path.join(codeRoot, "runtime/http/xslt/master-page.xslt"), "utf8");
