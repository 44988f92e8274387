// The session page: files, the gate's verdict, and then a decision.

const DECISIONS = {
  accept: "Accepted", reject: "Rejected", retry: "Record again", locked: "Locked", continue: "Keep recording",
  identified: "Identified", unknown: "Unknown",
};
let chosen = [];  // Pairs of a path and a file.
let verified = new Map();  // By name, the answers that scored these files: each with its time, and the person's version.
let lostEnrolment = null;  // An enrolment of these files whose answer has not arrived.

const send = (route, parameters, lateHint) => post(withOptions(route, parameters, sessionOptions), chosen, lateHint);

function clearDecision() {
  for (const part of ["#decision", "#evidence"]) show(part);
}

function clearSession(files = []) {
  if (files !== chosen) {
    // New files may be another person's, so the name and the consent must be typed again.
    $("#subject").value = "";
    $("#consent").reset();
    verified.clear();
    lostEnrolment = null;
  }
  // With other options a rejected session may be worth another try. An accepted one would be a copy.
  verified = new Map([...verified].filter(([, { answer }]) => answer.decision === "accept"));
  chosen = files;
  clearDecision();
  for (const part of ["#verdict", "#traces"]) show(part);
  $("#actions").hidden = $("#consent").hidden = true;
  $("#chosen").textContent = files.slice(0, 8).map(([path]) => path).join(", ") + (files.length > 8 ? ", …" : "");
}

async function measure(files) {
  clearSession(files);
  if (!files.length) return;
  const quality = await send("quality", { plot: true }), { warnings, stimuli, checks, protocol, corrections, spans_ms, plot } = quality;
  show("#verdict", verdictBanner(quality), [...texts(corrections), ...warnings].filter((text) => text !== quality.misfit).map(note));
  show("#traces",
    html("h2", {}, "Quality measures"), measuresTable(checks, stimuli),
    html("h2", {}, protocol.recordings ? "The first clean window" : "Sub-averages"),
    charts(plot.map((panel) => lineChart(panel.stimulus, panel.waveforms, spans_ms))),
    html("h2", {}, plot[0].spectra.marks.length ? "Spectra, with the harmonics dotted" : "Spectra"),
    charts(plot.map((panel) => lineChart(panel.stimulus, panel.spectra))));
  $("#actions").hidden = $("#consent").hidden = false;
  $("#verdict").scrollIntoView({ block: "nearest" });
}

function verdictBanner({ passed, misfit, reasons, warnings }) {
  if (misfit) return banner("no", "Cannot be used here", [misfit, ...reasons]);
  // The options may have been meant for the last person's files.
  const isInDoubt = warnings.length > 0 && Object.keys(valuesOf(sessionOptions)).length > 0;
  if (!passed) return banner("no", `Quality: refused. ${isInDoubt ? "Check the reading options, or record" : "Record"} again.`, reasons);
  return isInDoubt ? banner("note", "Quality: passed, but check the reading options", reasons) : banner("yes", "Quality: passed", reasons);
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

// A session is scored once for each name. A second time, it would be rejected as a copy or count twice towards a lock.
async function verify(subject) {
  const first = verified.get(subject), version = (await findPerson(subject))?.version;
  if (first && first.version === version) {
    return showDecision(first.answer, `This is the first answer, given on ${localTime(first.time)}. For another, record a new session.`);
  }
  if (first?.answer.decision === "accept") {
    const history = `It was accepted on ${localTime(first.time)}, but ${subject}'s record has changed since.`;
    return show("#decision", banner("note", "This session has been used", [history, "Record a new session."]));
  }
  const lateHint = "look for it on the Log page. If it was an accept, verifying again would be rejected as a copy.";
  const answer = await send(`${subjectPath(subject)}/verify`, { plot: true }, lateHint);
  if (answer.score != null) verified.set(subject, { answer, version, time: Date.now() });
  showDecision(answer, answer.repeat && "This is the first answer, which had not arrived.");
}

function showDecision({ decision, subject, score, threshold, stranger_chance, reasons, warnings, corrections, candidates, plot }, remark = null) {
  const chance = stranger_chance < 1e-4 ? "under 0.01%" : `${fixed(100 * stranger_chance)}%`;
  const figures = score != null && `Score ${fixed(score)}, threshold ${fixed(threshold)}. Chance that a stranger scores as high: ${chance}.`;
  // A search may name someone and still have a reason for doubt, such as a copied probe.
  const kind = !["accept", "identified"].includes(decision) ? "no" : reasons.length ? "note" : "yes";
  show("#decision", banner(kind, DECISIONS[decision] + (subject ? `: ${subject}` : ""), [figures, ...reasons, ...texts(corrections), remark]),
    cautions(warnings));
  if (!plot) return;
  const ranking = candidates && table("Candidates", ["Candidate", "Score"], candidates.slice(0, 5).map((c) => [c.subject, fixed(c.score)]));
  show("#evidence",
    html("div", { class: "charts single" }, scoreChart(plot.strangers, score, threshold), ranking),
    overlays("probe", subject ?? candidates[0].subject, plot));
}

const act = whenIdle(async (action, subject) => {
  clearDecision();
  if (action === "enrol") await enrol();
  else if (action === "verify") await verify(subject);
  else showDecision(await send("identify", { plot: true }));
  $("#decision").scrollIntoView({ block: "nearest" });
});

const claimOf = (sample) => (sample.startsWith("sim") ? sample : "sim01");
const asFiles = (contents) => Object.entries(contents).map(([path, text]) => [path, new Blob([text])]);
const sampleButtons = (samples, use) =>
  Object.entries(samples).map(([name, label]) => html("button", { class: "quiet", onclick: () => use(name) }, label));

function offerSamples(samples) {
  const buttons = sampleButtons(samples, task(async (name) => {
    await measure(asFiles(await ask(`samples/${name}`)));
    $("#subject").value = claimOf(name);
  }));
  show("#samples", "Or try a sample:", buttons);
  $("#samples").hidden = $("#simulated").hidden = !buttons.length;
}

for (const input of [$("#files"), $("#folder")]) onChoice(input, measure);
onOptions(sessionOptions, task(() => measure(chosen)));
$("#actions").onsubmit = (event) => {
  event.preventDefault();
  act(event.submitter.value, $("#subject").value.trim());
};
