// A bar that sets the height of the pane below it, by dragging or with the arrow keys.

import { memory } from "./memory.js";

const KEY_STEP_PX = 40;
/** Of the height of the pane's parent. */
const [LEAST_PERCENT, MOST_PERCENT, FIRST_PERCENT] = [5, 75, 16];

/** @type {(bar: HTMLElement, pane: HTMLElement) => void} */
export function setUpSplitter(bar, pane) {
  const key = `height:${pane.id}`;
  /** @param {number} wanted */
  const setPercent = (wanted) => {
    const percent = Math.min(Math.max(wanted, LEAST_PERCENT), MOST_PERCENT);
    pane.style.height = `${percent}%`;
    bar.ariaValueNow = percent.toFixed();
    return percent;
  };
  /** @type {(pixels: number) => void} */
  const resize = (pixels) => memory.set(key, String(setPercent((100 * pixels) / (pane.parentElement?.clientHeight ?? 1))));

  Object.assign(bar, { ariaValueMin: LEAST_PERCENT, ariaValueMax: MOST_PERCENT });
  setPercent(Number(memory.get(key)) || FIRST_PERCENT);
  /** The pane's height plus the pointer's place, which a drag keeps the same. */
  let grip = 0;
  bar.addEventListener("pointerdown", ({ pointerId, clientY }) => {
    grip = pane.offsetHeight + clientY;
    bar.setPointerCapture(pointerId);
  });
  bar.addEventListener("pointermove", ({ pointerId, clientY }) => bar.hasPointerCapture(pointerId) && resize(grip - clientY));
  bar.addEventListener("keydown", (event) => {
    const step = { ArrowUp: KEY_STEP_PX, ArrowDown: -KEY_STEP_PX }[event.key];
    if (!step) return;
    event.preventDefault();
    resize(pane.offsetHeight + step);
  });
}
