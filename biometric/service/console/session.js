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
    for (const value of text.split(",").map((part) => part.trim()).filter(Boolean)) query.append(name, value);
  }
  return ask(`${route}?${query}`, "POST", body);
}

function clearSession(files = []) {
  chosen = files;
  for (const part of ["#verdict", "#decision", "#evidence", "#traces"]) show(part);
  $("#actions").hidden = true;
  $("#chosen").textContent = files.slice(0, 8).map(([path]) => path).join(", ") + (files.length > 8 ? ", …" : "");
}

async function measure(files) {
  clearSession(files);
  if (!files.length) return;
  const { passed, reasons, warnings, stimuli, protocol, corrections, spans_ms, plot } = await send("quality", { plot: true });
  show("#verdict", banner(passed ? "yes" : "no", passed ? "Quality: passed" : "Quality: refused. Record again.", reasons),
    [...texts(corrections), ...warnings].map((warning) => html("p", { class: "note" }, warning)));
  const rows = Object.entries(stimuli);
  const names = Object.keys(rows[0][1]).filter((name) => rows.some(([, values]) => values[name] != null));
  show("#traces",
    html("h2", {}, protocol.recordings ? "The first clean window" : "Sub-averages"), charts(plot.map((panel) => lineChart(panel.stimulus, panel.waveforms, spans_ms))),
    html("h2", {}, plot[0].spectra.marks.length ? "Spectra, with the harmonics dotted" : "Spectra"),
    charts(plot.map((panel) => lineChart(panel.stimulus, panel.spectra))),
    html("h2", {}, "Measures"),
    table("Measures", [protocol.recordings ? "Signal" : "Stimulus", ...names], rows.map(([name, values]) => [name, ...names.map((n) => fixed(values[n]))])));
  $("#actions").hidden = false;
}

const texts = (corrections) => corrections.map(({ text }) => text);
const charts = (figures) => html("div", { class: figures.length > 1 ? "charts" : "charts single" }, figures);
const cautions = (warnings) =>
  warnings.filter((warning) => !warning.includes("too small to confirm")).map((warning) => html("p", { class: "faint" }, warning));
const overlays = (probe, subject, plot) => [
  html("h2", {}, "The ", html("span", { class: "probe" }, probe), " over the ", html("span", { class: "template" }, "template"), ` of ${subject}`),
  charts(plot.overlays.map((overlay) => lineChart(overlay.stimulus, overlay))),
];

async function enrol(subject, options = {}) {
  const { enrolled, held, sessions, reasons, warnings, lookalike } = await send(`${subjectPath(subject)}/sessions`, options);
  const headline = held ? `Held: this session may not be ${subject}'s`
    : enrolled ? `Enrolled ${subject}, who now has ${sessions} session(s)` : `${subject} was not enrolled`;
  const insist = lookalike && html("button",
    { class: "quiet", onclick: task(() => enrol(subject, { allow_lookalike: true })) }, "It is someone else: enrol anyway");
  const lines = lookalike ? [`This session is identified as ${lookalike}.`] : [...reasons, ...warnings];
  show("#decision", banner(enrolled && !held ? "yes" : "no", headline, lines, insist));
}

function showDecision({ decision, subject, score, threshold, stranger_chance, reasons, warnings, corrections, candidates, plot }) {
  const chance = stranger_chance < 1e-4 ? "under 0.01%" : `${fixed(100 * stranger_chance)}%`;
  const figures = score != null && `Score ${fixed(score)}, threshold ${fixed(threshold)}. Chance that a stranger scores as high: ${chance}.`;
  const kind = ["accept", "identified"].includes(decision) ? "yes" : "no";
  show("#decision", banner(kind, DECISIONS[decision] + (subject ? `: ${subject}` : ""), [figures, ...reasons, ...texts(corrections)]),
    cautions(warnings));
  if (!plot) return;
  const ranking = candidates && table("Candidates", ["Candidate", "Score"], candidates.slice(0, 5).map((c) => [c.subject, fixed(c.score)]));
  show("#evidence",
    html("div", { class: "charts single" }, scoreChart(plot.strangers, score, threshold), ranking),
    overlays("probe", subject ?? candidates[0].subject, plot));
}

const act = task(async (action, subject) => {
  show("#decision");
  show("#evidence");
  if (action === "enrol") return enrol(subject);
  showDecision(await send(action === "verify" ? `${subjectPath(subject)}/verify` : "identify", { plot: true }));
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
    task(use)([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
    input.value = "";
  };
}

for (const input of [$("#files"), $("#folder")]) onChoice(input, measure);
$("#reading").onchange = task(() => measure(chosen));
$("#reading").onsubmit = (event) => event.preventDefault();
$("#actions").onsubmit = (event) => {
  event.preventDefault();
  // A second click would send the same probe again, and be rejected as a copy.
  if (!document.body.classList.contains("busy")) act(event.submitter.value, $("#subject").value.trim());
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
  const use = !$("#session-page").hidden ? measure : !$("#attempt-page").hidden && addBlock;
  if (!use || !found.length) return;
  task(async () => use((await Promise.all(found.map(([entry, file]) => (entry ? filesIn(entry) : [[file.name, file]])))).flat()))();
};
