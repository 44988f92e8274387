// The pages of people and of the log.

const PAGE_ROWS = 50, TYPING_PAUSE_MS = 200;
let nextPeople = null;  // The `after` that gives the next page of people.
let matching = 0;  // How many names contain the text that was searched for.
let logPages = [];  // The `before` of each page of the log that the operator has moved back through.

// Each change gives a sentence that says what was done, or nothing if the operator cancels.

async function confirmSession(subject, number) {
  const consequence = `It joins the template, so whoever gave it can then be accepted as ${subject}.`;
  if (!(await agrees(`Is session ${number} really ${subject}'s?`, consequence, "Confirm"))) return;
  await call(`${subjectPath(subject)}/confirm?session=${number}`, "POST");
  return `Session ${number} is now part of ${subject}'s template.`;
}

async function erase(what, route) {
  if (!(await agrees(`Erase ${what} for good?`, "This cannot be undone. Earlier backups still hold the data.", "Erase", "danger"))) return;
  await call(route, "DELETE");
  return `Erased ${what}.`;
}

const eraseSession = (subject, number) => erase(`session ${number} of ${subject}`, `${subjectPath(subject)}?session=${number}&list=false`);
const erasePerson = (subject) => erase(subject, `${subjectPath(subject)}?list=false`);
const changeState = (action, done) => async (subject) => {
  await call(`${subjectPath(subject)}/${action}`, "POST");
  return `${done} ${subject}.`;
};

async function loadPeople(after = null) {
  const search = $("#find").value.trim(), onlyHeld = $("#only-held").checked, found = [];
  const isFirstPage = after == null;
  let answer;
  // The server does not filter by held sessions, so that takes larger pages, and perhaps several.
  do {
    const query = new URLSearchParams({ limit: onlyHeld ? 20 * PAGE_ROWS : PAGE_ROWS, search, ...(after != null && { after }) });
    answer = await ask(`subjects?${query}`);
    found.push(...answer.subjects.filter(({ held }) => held.length || !onlyHeld));
    after = answer.next;
  } while (onlyHeld && after != null && found.length < PAGE_ROWS);
  nextPeople = after;
  if (isFirstPage) show("#people");
  $("#people").append(...found.map((person) => personRow(person)));
  $("#more-people").hidden = after == null;
  matching = answer.total;
  countPeople();
  show("#caution", answer.warnings.map(note));
}

function countPeople() {
  const search = $("#find").value.trim(), shown = $("#people").querySelectorAll(".person").length;
  const nobody = search ? `No name contains “${search}”.` : "Nobody is enrolled.";
  const among = counted(matching, "person", "people") + (search && ` whose name contains “${search}”`);
  show("#count", matching ? `Showing ${shown.toLocaleString()} of ${among}.` : nobody);
}

// `outcome` says what has just been done to this person.
function personRow({ subject, sessions, held, locked, suspended, rejections }, outcome = null) {
  const action = (label, change, number = null) => button(label, async () => {
    const done = await change(subject, number);
    if (!done) return;
    clearDecision();  // The Session page may show a result or a template that no longer holds.
    const person = await findPerson(subject);
    const changed = person ? personRow(person, done) : html("li", { tabindex: -1 }, html("p", { role: "status" }, done));
    row.replaceWith(changed);
    changed.focus();
    if (!person) matching -= 1;
    countPeople();
  }, { "aria-label": number == null ? `${label} ${subject}` : `${label} of ${subject}` });

  // The last session in a template can only be erased with the person.
  const mayEraseAny = sessions.length - held.length > 1;
  const sessionLines = sessions.map(({ number, enrolled, passed, held: isHeld }) =>
    html("div", { class: isHeld ? "session note" : "session" },
      html("div", {}, `Session ${number}, `, html("span", { class: "faint" }, localTime(enrolled)),
        !passed && html("div", {}, "Enrolled although it failed the quality check."),
        isHeld && html("div", {}, html("strong", {}, "Held: "), "it does not match the earlier sessions, and is not used.")),
      html("div", {}, isHeld && action(`Confirm session ${number}`, confirmSession, number),
        (isHeld || mayEraseAny) && action(`Erase session ${number}`, eraseSession, number))));
  const states = [suspended && "suspended", locked && "locked"].filter(Boolean);
  const row = html("li", { class: "person", tabindex: -1 },
    html("div", {}, html("strong", {}, subject), " ", html("span", { class: states.length ? "missed" : "faint" }, states.join(", ") || "active"),
      rejections > 0 && html("div", { class: "faint" }, `${counted(rejections, "rejection")} in a row`)),
    html("div", {}, sessionLines),
    html("div", { class: "controls" },
      (locked || rejections > 0) && action("Unlock", changeState("unlock", "Unlocked")),
      suspended ? action("Restore", changeState("restore", "Restored")) : action("Suspend", changeState("suspend", "Suspended")),
      action("Erase person", erasePerson)),
    outcome && html("p", { role: "status" }, outcome));
  return row;
}

async function loadLog(pages) {
  const query = new URLSearchParams({ last: PAGE_ROWS, ...(pages.length && { before: pages.at(-1) }) });
  const { entries, problems, intact, archived = 0 } = await ask(`log?${query}`);
  const oldest = entries[0]?.number ?? 0, isLastPage = oldest <= archived + 1;
  const extent = entries.length ? `Entries ${oldest} to ${entries.at(-1).number}` : "No entries";
  logPages = pages;
  show("#chain",
    intact ? html("p", {}, `${extent}. Their hash chain is intact.`) : banner("no", `${extent}. The hash chain is broken.`, problems),
    isLastPage && archived > 0 && html("p", { class: "faint" }, `Entries up to ${archived} have been moved to an archive.`));
  show("#log", entries.reverse().map(logRow));
  $("#newer").disabled = !pages.length;
  $("#older").disabled = isLastPage;
  $("#older").value = oldest;
}

function logRow({ number, time, action, subject, erased, by, details: { outcome, passed, ...details } }) {
  const figures = Object.entries(details).filter(([, value]) => value != null)
    .map(([name, value]) => `${name} ${typeof value === "number" && !Number.isInteger(value) ? +value.toPrecision(3) : value}`);
  if (passed === false) figures.push("failed the quality check");
  return html("li", { class: "entry" },
    html("div", {}, action, erased ? html("em", {}, " an erased person") : subject && html("strong", {}, ` ${subject}`), outcome && `: ${outcome}`),
    html("div", { class: "faint" }, figures.join(", ")),
    html("div", { class: "faint" }, `No. ${number}, ${localTime(time)}${by ? `, by ${by}` : ""}`));
}

async function turnLog(pages) {
  await loadLog(pages);
  $("#chain").focus();
}

const findPeople = task(() => sessionStorage.getItem("token") && loadPeople());
let typingTimer;
$("#search").oninput = () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(findPeople, TYPING_PAUSE_MS);
};
$("#search").onsubmit = (event) => event.preventDefault();
$("#more-people").onclick = whenIdle(async () => {
  const last = $("#people").lastElementChild;
  await loadPeople(nextPeople);
  last?.nextElementSibling?.focus();
});
$("#newer").onclick = whenIdle(() => turnLog(logPages.slice(0, -1)));
$("#older").onclick = whenIdle(() => turnLog([...logPages, $("#older").value]));
$("#download").onclick = whenIdle(async () => {
  const href = URL.createObjectURL(await (await call("log.csv")).blob());
  html("a", { href, download: "log.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});
