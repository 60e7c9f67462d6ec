// Light or dark: the system's choice, until the user makes one.

import { byId } from "./dom.js";
import { memory } from "./memory.js";

export function setUpTheme() {
  const { dataset } = document.documentElement;
  const isDark = () => (dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches);
  dataset.theme = memory.get("theme") ?? "";
  byId("theme", HTMLButtonElement).addEventListener("click", () => {
    memory.set("theme", (dataset.theme = isDark() ? "light" : "dark"));
  });
}
