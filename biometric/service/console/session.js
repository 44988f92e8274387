// The session page: files, the gate's verdict, and then a decision.

const DECISIONS = {
  accept: "Accepted", reject: "Rejected", retry: "Record again", locked: "Locked", continue: "Keep recording",
  identified: "Identified", unknown: "Unknown",
};
let chosen = [];  // Pairs of a path and a file.

function send(route, options = {}, files = chosen) {
  const body = new FormData(), query = new URLSearchParams(options);
  for (const [path, file] of files) body.append("files", file, path);
  for (const [name, text] of new FormData($("#reading"))) {
    // An event's two codes have a comma between them.
    for (const value of text.split(name === "event" ? /[\s;]+/ : ",").map((part) => part.trim()).filter(Boolean)) query.append(name, value);
  }
  return ask(`${route}?${query}`, "POST", body);
}

function clearDecision() {
  for (const part of ["#decision", "#evidence"]) show(part);
}

function clearSession(files = []) {
  chosen = files;
  clearDecision();
  for (const part of ["#verdict", "#traces"]) show(part);
  $("#actions").hidden = true;
  $("#chosen").textContent = files.slice(0, 8).map(([path]) => path).join(", ") + (files.length > 8 ? ", …" : "");
}

// New files may be another person's, so the name must be typed again.
function takeSession(files) {
  $("#subject").value = "";
  return measure(files);
}

async function measure(files) {
  clearSession(files);
  if (!files.length) return;
  const { passed, reasons, warnings, stimuli, checks, protocol, corrections, spans_ms, plot } = await send("quality", { plot: true });
  show("#verdict", banner(passed ? "yes" : "no", passed ? "Quality: passed" : "Quality: refused. Record again.", reasons),
    [...texts(corrections), ...warnings].map(note));
  show("#traces",
    html("h2", {}, "Quality measures"), measuresTable(checks, stimuli),
    html("h2", {}, protocol.recordings ? "The first clean window" : "Sub-averages"),
    charts(plot.map((panel) => lineChart(panel.stimulus, panel.waveforms, spans_ms))),
    html("h2", {}, plot[0].spectra.marks.length ? "Spectra, with the harmonics dotted" : "Spectra"),
    charts(plot.map((panel) => lineChart(panel.stimulus, panel.spectra))));
  $("#actions").hidden = false;
  $("#verdict").scrollIntoView({ block: "nearest" });
}

function measuresTable(checks, stimuli) {
  const each = Object.entries(stimuli), several = each.length > 1;
  const rows = checks.map(({ measure, label, value, requirement, passed }) => {
    const byStimulus = each.map(([name, values]) => `${name}\u00a0${fixed(values[measure])}`).join(", ");
    return [
      [label, html("div", { class: "faint" }, several && value != null ? `${measure}: ${byStimulus}` : measure)],
      value == null ? "unavailable" : value.toFixed(3),
      requirement,
      passed != null && html("strong", { class: passed ? "met" : "missed" }, passed ? "met" : "missed"),
    ];
  });
  const combined = several ? { mean: "Mean", all: "Worst", any: "Best" }[checks[0].rule] : "Value";
  return table("Quality measures", ["Measure", combined, "Limit", "Result"], rows);
}

const texts = (corrections) => corrections.map(({ text }) => text);
const charts = (figures) => html("div", { class: figures.length > 1 ? "charts" : "charts single" }, figures);
const cautions = (warnings) =>
  warnings.filter((warning) => !warning.includes("too small to confirm")).map((warning) => html("p", { class: "faint" }, warning));
const overlays = (probe, subject, plot) => [
  html("h2", {}, "The ", html("span", { class: "probe" }, probe), " over the ", html("span", { class: "template" }, "template"), ` of ${subject}`),
  charts(plot.overlays.map((overlay) => lineChart(overlay.stimulus, overlay))),
];

async function enrol(subject) {
  const known = await findPerson(subject);
  if (known && !(await agreesToAdd(known))) return;
  await addSession(subject, known);
}

function agreesToAdd({ subject, sessions }) {
  const history = `${subject} has ${counted(sessions.length, "session")}, last enrolled on ${localTime(sessions.at(-1).enrolled)}.`;
  return agrees(`${subject} is already enrolled. Add this session?`,
    `${history} If this recording is someone else's, that person could then be accepted as ${subject}.`, "Add the session");
}

async function addSession(subject, known, options = {}) {
  const { enrolled, held, sessions, reasons, warnings, lookalike } = await send(`${subjectPath(subject)}/sessions`, options);
  const report = (...parts) => show("#decision", banner(...parts));
  if (lookalike) {
    const insist = button("It is someone else: enrol anyway", () => addSession(subject, known, { allow_lookalike: true }));
    return report("no", `${subject} was not enrolled`, [`This session is identified as ${lookalike}.`], insist);
  }
  if (!enrolled) return report("no", `${subject} was not enrolled`, [...reasons, ...warnings]);
  if (!known) return report(warnings.length ? "note" : "yes", `Enrolled ${subject} as a new person`, warnings);
  if (sessions === known.sessions.length) {
    return report("note", "Nothing was added", [...warnings, held && "It is held. Confirm or erase it on the People page."]);
  }
  const { number } = (await ask(subjectPath(subject))).sessions.at(-1);
  if (!warnings.length && !held) return report("yes", `Added session ${number} to ${subject}`);
  const settle = (change, kind) => async () => {
    const outcome = await change(subject, number);
    if (!outcome) return;
    report(kind, outcome);
    $("#decision").focus();
  };
  report("note", held ? `Held: session ${number} may not be ${subject}'s` : `Added session ${number} to ${subject}, with a warning`, warnings,
    held && button("Confirm this session", settle(confirmSession, "yes")), button("Erase this session", settle(eraseSession, "note")));
}

function showDecision({ decision, subject, score, threshold, stranger_chance, reasons, warnings, corrections, candidates, plot }) {
  const chance = stranger_chance < 1e-4 ? "under 0.01%" : `${fixed(100 * stranger_chance)}%`;
  const figures = score != null && `Score ${fixed(score)}, threshold ${fixed(threshold)}. Chance that a stranger scores as high: ${chance}.`;
  // A search may name someone and still have a reason for doubt, such as a copied probe.
  const kind = !["accept", "identified"].includes(decision) ? "no" : reasons.length ? "note" : "yes";
  show("#decision", banner(kind, DECISIONS[decision] + (subject ? `: ${subject}` : ""), [figures, ...reasons, ...texts(corrections)]),
    cautions(warnings));
  if (!plot) return;
  const ranking = candidates && table("Candidates", ["Candidate", "Score"], candidates.slice(0, 5).map((c) => [c.subject, fixed(c.score)]));
  show("#evidence",
    html("div", { class: "charts single" }, scoreChart(plot.strangers, score, threshold), ranking),
    overlays("probe", subject ?? candidates[0].subject, plot));
}

const act = whenIdle(async (action, subject) => {
  clearDecision();
  if (action === "enrol") await enrol(subject);
  else showDecision(await send(action === "verify" ? `${subjectPath(subject)}/verify` : "identify", { plot: true }));
  $("#decision").scrollIntoView({ block: "nearest" });
});

async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((done, fail) => entry.file(done, fail))]];
  const reader = entry.createReader(), found = [];
  for (let batch; (batch = await new Promise((done, fail) => reader.readEntries(done, fail))).length; ) {
    for (const child of batch) found.push(...(await filesIn(child)));
  }
  return found;
}

const claimOf = (sample) => (sample.startsWith("sim") ? sample : "sim01");
const asFiles = (contents) => Object.entries(contents).map(([path, text]) => [path, new Blob([text])]);
const sampleButtons = (samples, use) =>
  Object.entries(samples).map(([name, label]) => html("button", { class: "quiet", onclick: () => use(name) }, label));

function offerSamples(samples) {
  const buttons = sampleButtons(samples, task(async (name) => {
    $("#subject").value = claimOf(name);
    await measure(asFiles(await ask(`samples/${name}`)));
  }));
  show("#samples", "Or try a sample:", buttons);
  $("#samples").hidden = $("#simulated").hidden = !buttons.length;
}

function onChoice(input, use) {
  input.onchange = () => {
    if (!input.files.length) return;
    task(use)([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
    input.value = "";
  };
}

for (const input of [$("#files"), $("#folder")]) onChoice(input, takeSession);
$("#reading").onchange = task(() => measure(chosen));
$("#reading").onsubmit = (event) => event.preventDefault();
$("#actions").onsubmit = (event) => {
  event.preventDefault();
  act(event.submitter.value, $("#subject").value.trim());
};
// The whole window takes a drop, since a near miss would make the browser leave the console.
window.ondragover = (event) => {
  event.preventDefault();
  for (const zone of document.querySelectorAll(".drop")) zone.classList.add("over");
};
window.ondragleave = () => document.querySelectorAll(".drop").forEach((zone) => zone.classList.remove("over"));
window.ondrop = (event) => {
  event.preventDefault();
  window.ondragleave();
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const use = !$("#session-page").hidden ? takeSession : !$("#attempt-page").hidden && addBlock;
  if (!use || !found.length) return;
  task(async () => use((await Promise.all(found.map(([entry, file]) => (entry ? filesIn(entry) : [[file.name, file]])))).flat()))();
};
