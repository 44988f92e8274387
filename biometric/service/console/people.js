// The page of people.

const PAGE_ROWS = 50, TYPING_PAUSE_MS = 200;
let peopleWanted = PAGE_ROWS;  // "Show more" raises it.
let listed = new Map();  // By name, each row and the person as it shows them.

// Each change gives a sentence that says what was done, or nothing if the operator cancels.
// The server refuses it if the person is no longer as the page shows them.

const change = ({ subject, version }, method, action, parameters = {}) =>
  call(`${subjectPath(subject)}${action}?${new URLSearchParams({ ...parameters, version })}`, method);

async function confirmSession(person, number) {
  const { subject } = person, consequence = `It joins the template, so whoever gave it can then be accepted as ${subject}.`;
  if (!(await agrees(`Is session ${number} really ${subject}'s?`, consequence, "Confirm"))) return;
  await change(person, "POST", "/confirm", { session: number });
  return `Session ${number} is now part of ${subject}'s template.`;
}

async function erase(person, what, parameters = {}, also = "") {
  const consequence = `${person.subject} was enrolled on ${localTime(person.sessions[0].enrolled)}. ${also}`
    + "Erasing cannot be undone. Earlier backups still hold the data.";
  if (!(await agrees(`Erase ${what} for good?`, consequence, "Erase", "danger"))) return;
  await change(person, "DELETE", "", { ...parameters, list: false });
  return `Erased ${what}.`;
}

function eraseSession(person, number) {
  const takesLearnt = person.learnt.length > 0 && !person.held.includes(number);
  return erase(person, `session ${number} of ${person.subject}`, { session: number }, takesLearnt ? "Their learnt sessions are erased too. " : "");
}

const eraseLearnt = (person) =>
  erase(person, `${counted(person.learnt.length, "learnt session")} of ${person.subject}`, { learnt: true }, "The enrolled sessions stay. ");
const erasePerson = (person) => erase(person, person.subject);
const changeState = (action, done) => async (person) => {
  await change(person, "POST", `/${action}`);
  return `${done} ${person.subject}.`;
};

async function changeConsent(person) {
  const form = $("#consent-dialog form");
  show("#whose", `Consent of ${person.subject}`);
  for (const name of ["form", "until"]) form.elements[name].value = person.consent?.[name] ?? "";
  if (!(await saysYes($("#consent-dialog")))) return;
  await change(person, "POST", "/consent", filled(form));
  return `Recorded ${person.subject}'s consent.`;
}

function describeConsent(consent) {
  if (!consent) return "No consent is recorded.";
  return `Consent ${consent.ended ? "ended on" : "lasts until"} ${consent.until}${consent.form && ` (${consent.form})`}.`;
}

// As many people as are wanted, and whether more follow.
async function fetchPeople(wanted) {
  const search = $("#find").value.trim(), onlyHeld = $("#only-held").checked, falling = $("#only-falling").checked, people = [];
  let answer, after = null;
  // The server does not filter by held sessions, so that takes larger pages, and perhaps several.
  do {
    const query = new URLSearchParams({ limit: onlyHeld ? 20 * PAGE_ROWS : wanted, search, ...(falling && { falling }), ...(after != null && { after }) });
    answer = await ask(`subjects?${query}`);
    people.push(...answer.subjects.filter(({ held }) => held.length || !onlyHeld));
    after = answer.next;
  } while (onlyHeld && after != null && people.length < wanted);
  return { people, search, falling, total: answer.total, warnings: answer.warnings, hasMore: after != null };
}

async function loadPeople() {
  const found = await fetchPeople((peopleWanted = PAGE_ROWS));
  clearPeople();
  showPeople(found);
}

function clearPeople() {
  listed.clear();
  for (const part of ["#people", "#count", "#caution"]) show(part);
}

// Rows that have not changed stay as they are, with the focus. One that has says so.
function showPeople({ people, search, falling, total, warnings, hasMore }) {
  const names = new Set(people.map(({ subject }) => subject));
  for (const subject of [...listed.keys()].filter((name) => !names.has(name))) {
    replaceRow(subject, null, `${subject} is no longer in this list.`);
  }
  let previous = null;
  for (const person of people) {
    const { subject } = person, shown = listed.get(subject);
    if (!shown) {
      const row = personRow(person);
      listed.set(subject, { row, person });
      if (previous) previous.after(row);
      else $("#people").prepend(row);
    } else if (JSON.stringify(shown.person) !== JSON.stringify(person)) {
      const isSame = shown.person.sessions.some((own) => person.sessions.some(({ enrolled }) => enrolled === own.enrolled));
      replaceRow(subject, person, isSame ? "This has changed since the list was opened." : "This name was erased, and enrolled again.");
    }
    previous = listed.get(subject).row;
  }
  const which = [search && ` whose name contains “${search}”`, falling && " whose scores are falling"].filter(Boolean).join(" and");
  const nobody = falling ? `There is nobody${which}.` : search ? `No name contains “${search}”.` : "Nobody is enrolled.";
  const among = counted(total, "person", "people") + which;
  const count = total ? `Showing ${people.length.toLocaleString()} of ${among}.` : nobody;
  if ($("#count").textContent !== count) show("#count", count);  // A screen reader reads out each change.
  show("#caution", warnings.map(note));
  $("#more-people").hidden = !hasMore;
}

// With no person, only the sentence stays. It keeps the row's height, so that no other button moves under the pointer.
function replaceRow(subject, person, outcome) {
  const old = listed.get(subject).row, hadFocus = old.contains(document.activeElement);
  const row = person ? personRow(person, outcome) : html("li", { tabindex: -1 }, html("p", { role: "status" }, outcome));
  if (!person) row.style.minHeight = `${old.offsetHeight}px`;
  old.replaceWith(row);
  if (person) listed.set(subject, { row, person });
  else listed.delete(subject);
  if (hadFocus) row.focus();
  return row;
}

async function actOn(person, work, number) {
  const outcome = await work(person, number).catch((error) => {
    if (["stale", "unknown-subject"].includes(error.code)) return error.message;
    throw error;
  });
  if (!outcome) return;
  clearDecision();  // The Session page may show a result or a template that no longer holds.
  const now = await findPerson(person.subject), isListed = now && (now.held.length || !$("#only-held").checked);
  replaceRow(person.subject, isListed ? now : null, outcome).focus();
  showPeople(await fetchPeople(peopleWanted));
}

// `outcome` says what has just happened to this person.
function personRow(person, outcome = null) {
  const { subject, sessions, held, learnt, locked, locked_until, suspended, rejections, atypical_tries, consent } = person;
  const action = (label, work, number = null) =>
    button(label, () => actOn(person, work, number), { "aria-label": number == null ? `${label} ${subject}` : `${label} of ${subject}` });

  // The last enrolled session in a template can only be erased with the person.
  const mayEraseAny = sessions.length - held.length - learnt.length > 1;
  const sessionLines = sessions.map(({ number, enrolled, passed, held: isHeld, learnt: isLearnt }) =>
    html("div", { class: isHeld ? "session note" : "session" },
      html("div", {}, `Session ${number}, `, isLearnt && [html("strong", {}, "learnt"), ", "], html("span", { class: "faint" }, localTime(enrolled)),
        !passed && html("div", {}, "Enrolled although it failed the quality check."),
        isHeld && html("div", {}, html("strong", {}, "Held: "), "it does not match the earlier sessions, and is not used.")),
      html("div", {}, isHeld && action(`Confirm session ${number}`, confirmSession, number),
        (isHeld || (mayEraseAny && !isLearnt)) && action(`Erase session ${number}`, eraseSession, number))));
  const lock = locked && `locked until ${locked_until ? localTime(locked_until) : "you unlock"}`;
  const states = [suspended && "suspended", consent?.ended && "consent ended", lock].filter(Boolean);
  const failures = [rejections && counted(rejections, "rejection"), atypical_tries && counted(atypical_tries, "atypical session")].filter(Boolean);
  return html("li", { class: "person", tabindex: -1 },
    html("div", {}, html("strong", {}, subject), " ", html("span", { class: states.length ? "missed" : "faint" }, states.join(", ") || "active"),
      failures.length > 0 && html("div", { class: "faint" }, `${failures.join(" and ")} in a row`),
      html("div", { class: "faint" }, describeConsent(consent))),
    html("div", {}, sessionLines,
      learnt.length > 0 && button("Erase learnt sessions", () => actOn(person, eraseLearnt), { "aria-label": `Erase learnt sessions of ${subject}` })),
    html("div", { class: "controls" },
      failures.length > 0 && action("Unlock", changeState("unlock", "Unlocked")),
      scoresButton(subject),
      action("Consent", changeConsent),
      suspended ? action("Restore", changeState("restore", "Restored")) : action("Suspend", changeState("suspend", "Suspended")),
      action("Erase person", erasePerson)),
    outcome && html("p", { role: "status" }, outcome));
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
  showPeople(await fetchPeople((peopleWanted += PAGE_ROWS)));
  last?.nextElementSibling?.focus();
});
