// Calls to the server, and the buttons and questions that lead to them.

const localTime = (utc) => new Date(utc).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
const subjectPath = (name) => `subjects/${encodeURIComponent(name)}`;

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
