// Calls to the server, and the buttons and questions that lead to them.

const localTime = (utc) => new Date(utc).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
const filled = (form) => Object.fromEntries([...new FormData(form)].filter(([, value]) => value.trim()));
// A browser takes "." and ".." out of a path. The server takes the space off again.
const subjectPath = (name, under = "subjects") => `${under}/${encodeURIComponent(/^\.\.?$/.test(name) ? ` ${name}` : name)}`;

// Opens a dialog, and tells whether it was closed with its button "yes".
function saysYes(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "yes")));
}

// Asks in a dialog. Cancel has the focus, so a second press of Enter changes nothing.
function agrees(question, consequence, verb, kind = "") {
  show("#question", question);
  show("#consequence", consequence);
  show("#agree", verb);
  $("#agree").className = kind;
  return saysYes($("#confirm"));
}

// A route under /v1. Its address is relative, so that a proxy may put the console under a path of its own.
async function call(route, method = "GET", body = undefined, moreHeaders = {}) {
  // With X-Console, the server's hints name this page's buttons and fields, and not routes and query parameters.
  const headers = { Authorization: `Bearer ${encodeURIComponent(sessionStorage.getItem("token"))}`, "X-Console": "true", ...moreHeaders };
  const response = await fetch(`v1/${route}`, { method, body, headers }).catch(noAnswer);
  if (response.ok) return response;
  const { error, hint, codes } = await response.json().catch(() => ({ error: `The server answered ${response.status}.` }));
  if ([401, 403].includes(response.status)) signOut();
  throw Object.assign(new Error(error, { cause: hint }), { status: response.status, code: codes?.[0] });
}

function noAnswer() {
  throw new Error("The server does not answer, or a file can no longer be read.", { cause: "check the connection, and try again." });
}

const ask = async (...request) => (await call(...request)).json().catch(noAnswer);
const isRefusal = (error) => error.status < 500;  // After any other error, the request may have been carried out.

// A POST that counts once. Until its answer arrives, it is sent with the same Idempotency-Key, also after a reload.
// The server keeps an answer for five minutes. After that, `lateHint` is given in place of the first resending.
const SERVER_KEEPS_ANSWER_MS = 300_000;
async function post(route, files = [], lateHint = null) {
  const request = JSON.stringify([route, files.map(([path, file]) => [path, file.size, file.lastModified])]);
  const { key = crypto.getRandomValues(new Uint32Array(4)).join("-"), sent = Date.now() } = JSON.parse(sessionStorage.getItem(request)) ?? {};
  if (lateHint && Date.now() - sent > SERVER_KEEPS_ANSWER_MS) {
    sessionStorage.removeItem(request);
    throw new Error("This was sent over five minutes ago, and its answer was lost.", { cause: lateHint });
  }
  const body = new FormData();
  for (const [path, file] of files) body.append("files", file, path);
  sessionStorage.setItem(request, JSON.stringify({ key, sent }));
  try {
    const answer = await ask(route, "POST", files.length ? body : undefined, { "Idempotency-Key": key });
    sessionStorage.removeItem(request);
    return answer;
  } catch (error) {
    if (isRefusal(error) && error.status !== 429) sessionStorage.removeItem(request);
    throw error;
  }
}

// Null if nobody has this name.
const findPerson = (subject) => ask(subjectPath(subject)).catch((error) => (error.status === 404 ? null : Promise.reject(error)));

function showProblem(error) {
  show("#problem", banner("no", error.message, [error.cause && `Hint: ${error.cause}`]));
  $("#problem").focus();
}

// A handler that waits its turn, so that answers never overtake each other, and that shows what went wrong.
let queue = Promise.resolve(), tasksBegun = 0;
function task(work) {
  return (...values) => (queue = queue.then(async () => {
    tasksBegun += 1;
    show("#problem");
    document.body.classList.add("busy");
    try {
      await work(...values);
    } catch (error) {
      showProblem(error);
    } finally {
      document.body.classList.remove("busy");
    }
  }));
}

const isBusy = () => document.body.classList.contains("busy");
const whenIdle = (work) => (...values) => isBusy() || task(work)(...values);
const button = (label, work, attributes = {}) => html("button", { class: "quiet", onclick: whenIdle(work), ...attributes }, label);
