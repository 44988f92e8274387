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
