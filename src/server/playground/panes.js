// A row of tabs, each of which shows the panel that its `aria-controls` names.

import { byId } from "./dom.js";

export class Panes {
  #tabs;
  #onSelect;
  #selected = 0;

  /**
   * @param {HTMLElement} row
   * @param {(panel: HTMLElement) => void} onSelect
   */
  constructor(row, onSelect) {
    this.#onSelect = onSelect;
    this.#tabs = [...row.querySelectorAll("button")].filter(({ hidden }) => !hidden);
    this.panels = this.#tabs.map((tab) => byId(tab.getAttribute("aria-controls") ?? "", HTMLElement));
    this.#tabs.forEach((tab, index) => tab.addEventListener("click", () => this.#select(index)));
    row.addEventListener("keydown", (event) => {
      const { length } = this.#tabs;
      const wanted = { ArrowLeft: this.#selected + length - 1, ArrowRight: this.#selected + 1, Home: 0, End: length - 1 }[event.key];
      if (wanted === undefined) return;
      event.preventDefault();
      this.#select(wanted % length);
      this.#tabs[this.#selected]?.focus();
    });
    this.#paint();
  }

  /** The one in view. */
  get panel() {
    return /** @type {HTMLElement} */ (this.panels[this.#selected]);
  }

  /** @param {number} index */
  #select(index) {
    this.#selected = index;
    this.#paint();
    this.#onSelect(this.panel);
  }

  #paint() {
    this.#tabs.forEach((tab, index) => {
      Object.assign(tab, { ariaSelected: String(index === this.#selected), tabIndex: index === this.#selected ? 0 : -1 });
    });
    for (const panel of this.panels) panel.hidden = panel !== this.panel;
  }
}
