// Who the page asks as: a bearer token, and a role that the token holds.

import { credentials } from "./client.js";
import { byId } from "./dom.js";
import { settings } from "./settings.js";

const TYPING_PAUSE_MS = 400;

/** @param {() => void} onChange Called before any request goes out as the new caller. */
export function setUpCaller(onChange) {
  const [token, role] = [byId("token", HTMLInputElement), byId("role", HTMLInputElement)];
  role.hidden = !settings.hasRoles;
  let pending = 0;

  function adopt() {
    clearTimeout(pending);
    // A token is often copied along with the rest of its header.
    const typed = { token: token.value.trim().replace(/^Bearer\s+/i, ""), role: role.value.trim() };
    if (typed.token === credentials.token && typed.role === credentials.role) return;
    Object.assign(credentials, typed);
    onChange();
  }

  for (const input of [token, role]) {
    input.addEventListener("input", () => {
      clearTimeout(pending);
      pending = setTimeout(adopt, TYPING_PAUSE_MS);
    });
    input.addEventListener("blur", adopt);
    input.addEventListener("keydown", ({ key }) => key === "Enter" && adopt());
  }
}
