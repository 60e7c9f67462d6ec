// What the server wrote into the page.

import { byId } from "./dom.js";

/**
 * @typedef {{ url: string, integrity: string }} Asset
 * @typedef {object} Settings
 * @property {{ name: string, text: string }[]} examples The files of --queries.
 * @property {Asset[]} graphiql
 * @property {boolean} hasRoles
 * @property {number} unusedTypes How many types `--publish used` left out.
 */

/** @type {Settings} */
export const settings = JSON.parse(byId("settings", HTMLScriptElement).text);
