// Enrolling the session that is loaded.

const reportEnrolment = (...parts) => show("#decision", banner(...parts));

// It takes the name and the consent that the page shows now.
async function enrol(options = {}) {
  const form = $("#consent"), consent = filled(form), subject = $("#subject").value.trim();
  form.elements.consent_until.required = "consent_form" in consent;
  if (!$("#actions").reportValidity() || !form.reportValidity()) return;
  clearDecision();
  // If the answer was lost, the person may have been enrolled by it. The request must then go out as it did before.
  const isResent = lostEnrolment?.subject === subject;
  const known = isResent ? lostEnrolment.known : await findPerson(subject);
  if (isResent) options = lostEnrolment.options;
  else if (known && !(await agreesToAdd(known))) return;
  lostEnrolment = { subject, known, options };
  let answer;
  try {
    answer = await send(`${subjectPath(subject)}/sessions`, { ...options, ...consent, version: known?.version ?? "none" });
  } catch (error) {
    if (isRefusal(error)) lostEnrolment = null;
    // Another desk has enrolled or changed this name. The operator is asked about the person as they are now.
    if (error.code === "stale" && (await findPerson(subject))) return enrol(options);
    throw error;
  }
  lostEnrolment = null;
  await showEnrolment(subject, known, consent, answer);
}

function agreesToAdd({ subject, sessions }) {
  const history = `${subject} has ${counted(sessions.length, "session")}, last enrolled on ${localTime(sessions.at(-1).enrolled)}.`;
  return agrees(`${subject} is already enrolled. Add this session?`,
    `${history} If this recording is someone else's, that person could then be accepted as ${subject}.`, "Add the session");
}

async function showEnrolment(subject, known, consent, { enrolled, held, sessions, reasons, warnings, lookalike }) {
  if (lookalike) {
    const insist = button("It is someone else: enrol anyway", () => enrol({ allow_lookalike: true }));
    return reportEnrolment("no", "Not enrolled", [`This session is identified as ${lookalike}.`], insist);
  }
  if (!enrolled) return reportEnrolment("no", `${subject} was not enrolled`, [...reasons, ...warnings]);
  if (!known) {
    const recorded = consent.consent_until ? `Consent lasts until ${consent.consent_until}.` : "No consent was recorded.";
    return reportEnrolment(warnings.length ? "note" : "yes", `Enrolled ${subject} as a new person`, [...warnings, recorded]);
  }
  const person = await ask(subjectPath(subject)), lines = [...warnings, describeConsent(person.consent)];
  if (sessions === known.sessions.length) {
    return reportEnrolment("note", "No session was added", [...lines, held && "It is held. Confirm or erase it on the People page."]);
  }
  const { number } = person.sessions[sessions - 1] ?? person.sessions.at(-1);
  if (!warnings.length && !held) return reportEnrolment("yes", `Added session ${number} to ${subject}`, lines);
  const settle = (change, kind) => async () => {
    const outcome = await change(person, number);
    if (!outcome) return;
    reportEnrolment(kind, outcome);
    $("#decision").focus();
  };
  reportEnrolment("note", held ? `Held: session ${number} may not be ${subject}'s` : `Added session ${number} to ${subject}, with a warning`, lines,
    held && button("Confirm this session", settle(confirmSession, "yes")), button("Erase this session", settle(eraseSession, "note")));
}

$("#consent").onsubmit = (event) => event.preventDefault();
