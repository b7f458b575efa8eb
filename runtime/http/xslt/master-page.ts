import { readFileSync } from "node:fs";

/** Where stylesheets that were written for Microsoft Robotics Developer Studio import their frame from. */
export const MASTER_PAGE_PATH = "/resources/dss/Microsoft.Dss.Runtime.Home.MasterPage.xslt";

export const masterPage = (): string => readFileSync(new URL("./master-page.xslt", import.meta.url), "utf8");
