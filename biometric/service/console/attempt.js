// The attempt page: blocks are added until the evidence leaves its bounds.

const DEMO_PAUSE_MS = 700;
// Its id, whether it is open, how many blocks count, the evidence after each, and the seconds a simulated block stands for.
let attempt = null;

// An open attempt outlasts a reload.
function saveAttempt() {
  if (attempt?.open) sessionStorage.setItem("attempt", JSON.stringify({ ...attempt, options: valuesOf(blockOptions) }));
  else sessionStorage.removeItem("attempt");
}

async function resumeAttempt() {
  if (!attempt && (attempt = JSON.parse(sessionStorage.getItem("attempt")))) setOptions(blockOptions, attempt.options);
  if (!attempt) return;
  const wasOpen = attempt.open;
  try {
    await stepAttempt((route) => ask(`${route}?plot=true`));
  } catch (error) {
    if (wasOpen) throw error;
    clearAttempt();  // An old answer is shown only while the server stands by it.
  }
}

function clearAttempt() {
  attempt = null;
  saveAttempt();
  for (const part of ["#progress", "#course", "#pooled"]) show(part);
  $("#blocks").hidden = true;
  $("#claim").hidden = false;
}

// An attempt that cannot be reached expires by itself.
async function leaveAttempt() {
  attempt ??= JSON.parse(sessionStorage.getItem("attempt"));
  if (attempt?.open) await call(`attempts/${attempt.id}`, "DELETE").catch(() => {});
  clearAttempt();
}

async function startAttempt(subject, block_s = null) {
  await leaveAttempt();
  const status = await post(`${subjectPath(subject)}/attempts`);
  attempt = { id: status.attempt, looks: [], block_s };
  showAttempt(status);
}

async function stepAttempt(request, isBlock = false) {
  try {
    showAttempt(await request(`attempts/${attempt.id}`), isBlock);
  } catch (error) {
    if (["unknown-attempt", "withdrawn"].includes(error.code)) clearAttempt();
    throw error;
  }
}

async function addBlock(files) {
  const request = (route) => post(withOptions(`${route}/blocks`, { plot: true }, blockOptions), files);
  if (attempt?.open) return files.length && stepAttempt(request, true);
  clearAttempt();
  show("#progress", banner("note", "That block was not used", ["No attempt is open. Type the name, press Start, and add the block again."]));
  $("#claimed").focus();
}

const finishAttempt = () => attempt?.open && stepAttempt((route) => ask(`${route}/finish`, "POST"));
const cancelAttempt = () => attempt?.open && stepAttempt((route) => ask(route, "DELETE"));

function showAttempt(status, isBlockAnswer = false) {
  const { decision, subject, score, threshold, reject_below, blocks, noise_uv, record_next, reasons, codes, warnings, corrections, plot } = status;
  const { looks, block_s } = attempt, open = (attempt.open = decision === "continue");
  // The server's warnings are those of the whole attempt. This one is news only while no later block has counted.
  const isLeftOut = (warning) => warning.includes("repeats an earlier one");
  const leftOut = open && blocks === attempt.blocks && isBlockAnswer && !status.repeat ? warnings.filter(isLeftOut) : [];
  attempt.blocks = blocks;
  if (score != null) looks[blocks] = { blocks, score, threshold, reject_below };
  saveAttempt();
  const amount = counted(blocks, "block") + (block_s ? `, standing for ${blocks * block_s} s of SIMULATED recording.` : ".");
  const bounds = `accept at ${fixed(threshold)}` + (reject_below == null ? "" : `, reject below ${fixed(reject_below)}`);
  const lines = [
    (open || blocks > 0) && amount + (noise_uv == null ? "" : ` Residual noise ${noise_uv.toPrecision(2)} µV.`),
    score != null ? `Evidence ${fixed(score)}: ${bounds}.` : open && blocks > 0 && "No evidence yet.",
    open && record_next && `Record next: ${record_next}`,
  ];
  const kind = open ? "note" : decision === "accept" ? "yes" : "no";
  const result = codes.includes("abandoned")
    ? banner("note", `Cancelled: ${subject}`, [looks.length > 0 && "It had been scored, so it counts as a failed try."])
    : banner(kind, `${DECISIONS[decision]}: ${subject}`, [...lines, ...reasons, ...texts(corrections)]);
  show("#progress", result, leftOut.map(note), cautions(warnings.filter((warning) => !isLeftOut(warning))));
  show("#course", looks.length > 0 && charts([evidenceChart(looks.filter(Boolean))]));
  if (plot) show("#pooled", overlays("pooled response", subject, plot));
  const hadFocus = document.activeElement.closest(open ? "#claim" : "#blocks");
  $("#blocks").hidden = !open;
  $("#claim").hidden = open;
  if (!open) $("#claimed").value = "";
  if (hadFocus) $(open ? "#block-files" : "#claimed").focus();
}

// Each block is a task of its own, so that the buttons work while a sample plays.
const playSample = task(async (name) => {
  const { blocks, block_s } = await ask(`samples/${name}/blocks`);
  await startAttempt(claimOf(name), block_s);
  const playing = attempt;
  const next = task(async () => {
    if (attempt !== playing || !attempt.open) return;
    await (blocks.length ? addBlock(asFiles(blocks.shift())) : finishAttempt());
    if (playing.open) setTimeout(next, DEMO_PAUSE_MS);
  });
  next();
});

function offerAttempts(samples) {
  const buttons = sampleButtons(samples, playSample);
  show("#plays", "Or play a simulated attempt:", buttons);
  $("#plays").hidden = !buttons.length;
}

$("#claim").onsubmit = (event) => {
  event.preventDefault();
  const subject = $("#claimed").value.trim();
  task(() => attempt?.open || startAttempt(subject))();
};
$("#claimed").oninput = () => attempt && !attempt.open && clearAttempt();
$("#cancel").onclick = task(cancelAttempt);
onOptions(blockOptions, saveAttempt);
$("#finish").onclick = task(finishAttempt);
for (const input of [$("#block-files"), $("#block-folder")]) onChoice(input, addBlock);
