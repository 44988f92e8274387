"use strict";
// Elements. Text only ever enters the page as text nodes.

const $ = (selector) => document.querySelector(selector);
const fixed = (value) => (value == null ? "–" : value.toFixed(2));
const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString()} ${count === 1 ? noun : plural}`;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const show = (selector, ...children) => $(selector).replaceChildren(...children.flat().filter(Boolean));
const note = (text) => html("p", { class: "note" }, text);

function banner(kind, headline, lines = [], ...more) {
  const paragraphs = lines.filter(Boolean).map((line) => html("p", {}, line));
  return html("div", { class: kind }, html("strong", {}, headline), paragraphs, more);
}

function table(label, captions, rows) {
  const head = html("tr", {}, captions.map((caption) => html("th", { scope: "col" }, caption)));
  const body = rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell))));
  return html("div", { class: "wide", tabindex: 0, role: "region", "aria-label": label }, html("table", {}, head, body));
}

// The second press of a double click or tap, or a held key, would land on whichever button has taken the first one's
// place. Buttons that match the selector `exempt` take every press.
function ignoreSecondPresses(exempt) {
  const DOUBLE_TAP_MS = 500, FINGER_PX = 30;
  let lastTap = null, isSecondTap = false;
  const ignore = (event) => {
    if (event.target.closest(exempt)) return;
    event.preventDefault();
    event.stopPropagation();
  };
  // Not every browser counts taps in a click's `detail`.
  addEventListener("pointerdown", (event) => {
    const tap = event.pointerType === "mouse" ? null : event;
    isSecondTap = tap && lastTap && tap.timeStamp - lastTap.timeStamp < DOUBLE_TAP_MS
      && Math.hypot(tap.clientX - lastTap.clientX, tap.clientY - lastTap.clientY) < FINGER_PX;
    lastTap = tap;
  }, { capture: true });
  addEventListener("click", (event) => {
    const isSecond = event.detail > 1 || (event.detail === 1 && isSecondTap);
    if (isSecond && event.target.closest("button")) ignore(event);
  }, { capture: true });
  addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && ignore(event), { capture: true });
}
