"use strict";
// Elements and calls. Text only ever enters the page as text nodes.

const $ = (selector) => document.querySelector(selector);
const fixed = (value) => (value == null ? "–" : value.toFixed(2));
const localTime = (utc) => new Date(utc).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString()} ${count === 1 ? noun : plural}`;
const subjectPath = (name) => `subjects/${encodeURIComponent(name)}`;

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

// Asks in a dialog. Cancel has the focus, so a second press of Enter changes nothing.
function agrees(question, consequence, verb, kind = "") {
  const dialog = $("#confirm");
  show("#question", question);
  show("#consequence", consequence);
  show("#agree", verb);
  $("#agree").className = kind;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "yes")));
}

// A route under /v1. Its address is relative, so that a proxy may put the console under a path of its own.
async function call(route, method = "GET", body = undefined) {
  // With X-Console, the server's hints name this page's buttons and fields, and not routes and query parameters.
  const headers = { Authorization: `Bearer ${encodeURIComponent(sessionStorage.getItem("token"))}`, "X-Console": "true" };
  const response = await fetch(`v1/${route}`, { method, body, headers }).catch(() => {
    throw new Error("The server does not answer, or a file can no longer be read.");
  });
  if (response.ok) return response;
  const { error, hint } = await response.json().catch(() => ({ error: `The server answered ${response.status}.` }));
  if ([401, 403].includes(response.status)) signOut();
  const cause = response.status === 401 ? "sign in with an operator's token." : hint;
  throw Object.assign(new Error(error, { cause }), { status: response.status });
}

const ask = async (...request) => (await call(...request)).json();

// Null if nobody has this name.
const findPerson = (subject) => ask(subjectPath(subject)).catch((error) => (error.status === 404 ? null : Promise.reject(error)));

// A handler that waits its turn, so that answers never overtake each other, and that shows what went wrong.
let queue = Promise.resolve();
function task(work) {
  return (...values) => (queue = queue.then(async () => {
    show("#problem");
    document.body.classList.add("busy");
    try {
      await work(...values);
    } catch (error) {
      show("#problem", banner("no", error.message, [error.cause && `Hint: ${error.cause}`]));
      $("#problem").focus();
    } finally {
      document.body.classList.remove("busy");
    }
  }));
}

// It ignores a click while work is under way, so that a double click does not act twice.
const whenIdle = (work) => (...values) => document.body.classList.contains("busy") || task(work)(...values);
const button = (label, work, attributes = {}) => html("button", { class: "quiet", onclick: whenIdle(work), ...attributes }, label);
