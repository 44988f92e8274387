// Draws the station's state. The controls are never rebuilt, so they keep their focus and what is typed in them.

// For each decision: the banner's kind, its headline, and what to do next.
const ANSWERS = {
  accept: ["yes", "Accepted"],
  reject: ["no", "Rejected"],
  retry: ["note", "Record again", "Nothing was decided."],
  locked: ["no", "Locked", "Ask the gallery's operator."],
  enrolled: ["yes", "Enrolled"],
  held: ["note", "Held for review", "This recording is not used until the gallery's operator confirms it."],
  refused: ["no", "Not enrolled"],
};

const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
const reveal = (selector, isShown) => ($(selector).hidden = !isShown);

// Acts only when the value has changed: a screen reader would repeat a redrawn message, and an open menu would close.
const drawn = new Map();
function onChange(key, value, act) {
  const text = JSON.stringify(value ?? null);
  if (drawn.get(key) === text) return;
  drawn.set(key, text);
  act();
}

// Shows make(value), or nothing if there is no value.
const part = (selector, value, make = String) => onChange(selector, value, () => show(selector, value ? make(value) : []));

function menu(selector, choices, chosen, isShown) {
  $(selector).closest("p").hidden = !isShown;
  onChange(selector, [choices, chosen], () => {
    const options = choices.map((choice) => html("option", { value: choice.id ?? choice }, choice.label ?? choice));
    const isListed = options.some((option) => option.value === chosen);
    show(selector, !isListed && html("option", { value: "", disabled: "" }, options.length ? "Choose" : "None found"), options);
    $(selector).value = isListed ? chosen : "";
  });
}

const hasPoints = (chart) => chart?.lines.some((line) => line.length > 1);

function modeOf({ simulated, folder, needs_sound, server }) {
  if (simulated) return "Verify sim01 to sim24, or enrol a new name. The clock runs fast, and nothing is heard.";
  if (folder) return `Start the visit first, and then export to ${folder}. There is no sound and no challenge.`;
  return server.ok && !needs_sound && "This gallery is for EEG. There is no sound and no challenge.";
}

function drawDesk(state) {
  menu("#sitter", state.sitters ?? [], state.sitter, state.simulated);
  part("#mode", modeOf(state));
  reveal("#enrol", state.server.may_enrol);
  reveal("#consent", state.server.may_enrol);
  $("#enrol").disabled = !state.ready;
  $("#verify").disabled = !state.ready || Boolean(state.cannot_verify);
  part("#not-ready", state.ready ? state.cannot_verify : state.not_ready !== state.server.problem && state.not_ready, note);
}

function drawSetUp({ needs_sound, outputs, output, streams, stream, channels, pulses, level, wiring }) {
  reveal("#warning", needs_sound);
  menu("#output", outputs, output, needs_sound);
  menu("#stream", streams, stream, true);
  menu("#pulses", channels, pulses, needs_sound);
  reveal("#loudness", needs_sound);
  onChange("#gain", [output, level?.gain_db], () => ($("#gain").value = level?.gain_db ?? ""));
  part("#level", needs_sound && [level.dba], ([dba]) =>
    dba == null ? note("No level is set for this output.") : banner("yes", `The level is ${dba} dBA.`));
  part("#findings", wiring, ({ is_running, findings }) => [
    is_running && html("p", {}, "Checking…"),
    ...findings.map(({ ok, text, advice }) => (ok ? html("p", { class: "met" }, `✓ ${text}`) : banner("no", text, [advice]))),
  ]);
}

function answerBanner({ decision, reasons, score, challenge }) {
  const [kind, headline, advice] = ANSWERS[decision] ?? ANSWERS.retry;
  const details = [challenge === true && "The challenge was met.", score != null && `Score ${fixed(score)}.`];
  return banner(kind, headline, [...reasons, advice, details.filter(Boolean).join(" ")]);
}

function drawVisit(visit, folder) {
  const { kind, subject, phase, seconds, blocks, sweeps, kept, share, response, answer } = visit ?? {};
  const isDone = phase === "done";
  const doing = { running: kind === "enrol" ? "Enrolling " : "Verifying ", paused: "Paused: ", done: "" }[phase];
  part("#title", visit && [doing, subject], () => [doing, html("bdi", {}, subject)]);
  part("#answer", answer, answerBanner);
  part("#notes", visit?.notes, (notes) => notes.map(note));
  part("#warnings", visit?.warnings, (warnings) => warnings.map((warning) => html("p", {}, warning)));
  const counts = visit && {
    Time: clock(seconds),
    "Sweeps kept": sweeps && `${kept.toLocaleString()} of ${sweeps.toLocaleString()}`,
    Exports: folder && String(blocks),
    "Record next": folder && !isDone && visit.record_next,
  };
  part("#counts", counts, () => Object.entries(counts).map(([name, count]) => count && html("div", {}, html("dt", {}, name), html("dd", {}, count))));
  reveal("#share", !isDone && share != null);
  $("#share").value = share ?? 0;
  part("#pause", phase === "paused" ? "Resume" : "Pause");
  reveal("#pause", !isDone);
  part("#finish", kind === "enrol" ? "Enrol what has come" : "Decide now");
  reveal("#finish", visit?.may_finish);
  reveal("#cancel", !isDone);
  reveal("#again", mayTryAgain(visit));
  reveal("#next", isDone);
  part("#response", response, () => response.filter(hasPoints).map((chart) => lineChart(chart.stimulus, chart)));
}

// Nothing that was typed for one person stays for the next.
// An answer does not put the focus on a button, which a late key might press.
function changeScreen(visit) {
  $("#consent").reset();
  $("#subject").value = (!visit && readLink()?.subject) || "";
  $(visit ? "#title" : "#subject").focus();
}

// With no state, the station cannot be reached, and nothing that it said before stays on the page.
function draw(state) {
  const visit = state?.visit ?? null;
  const trouble = state
    ? !state.server.ok && ["The gallery's server cannot be used.", state.server.problem]
    : ["The station does not answer.", "Its sound stops by itself. If you still hear it, take the earphone out.", "This page keeps trying."];
  part("#connection", trouble, ([headline, ...lines]) => banner("no", headline, lines));
  part("#playing", state?.level?.is_playing && "Sound is playing");
  reveal("#booth", state);
  drawVisit(visit, state?.folder);
  if (!state) return;
  reveal("#simulated", state.simulated);
  reveal("#desk", !visit);
  reveal("#set-up", !visit && !state.folder);
  reveal("#visit", visit);
  drawLink(visit);
  drawDesk(state);
  part("#stream-warnings", state.stream_warnings, (warnings) => warnings.map(note));
  if (!state.folder) drawSetUp(state);
  part("#trace", visit?.phase !== "done" && hasPoints(state.trace) && state.trace, (trace) => lineChart("Live trace", trace));
  onChange("screen", visit && [visit.subject, visit.phase === "done"], () => changeScreen(visit));
}
