// The attempt page: blocks are added until the evidence leaves its bounds.

const DEMO_PAUSE_MS = 700;
let attempt = null;  // Its id, whether it is open, the status after each block, and the seconds a simulated block stands for.

function clearAttempt() {
  attempt = null;
  for (const part of ["#progress", "#course", "#pooled"]) show(part);
  $("#blocks").hidden = true;
  $("#claim").hidden = false;
}

async function startAttempt(subject, block_s = null) {
  if (attempt?.open) await call(`attempts/${attempt.id}/finish`, "POST").catch(() => {});  // It may have expired.
  clearAttempt();
  const status = await ask(`${subjectPath(subject)}/attempts`, "POST");
  attempt = { id: status.attempt, looks: [], block_s };
  showAttempt(status);
}

async function stepAttempt(request) {
  if (!attempt?.open) return;
  try {
    showAttempt(await request(`attempts/${attempt.id}`));
  } catch (error) {
    if (error.status === 404) clearAttempt();
    throw error;
  }
}

const addBlock = (files) => files.length && stepAttempt((route) => send(`${route}/blocks`, { plot: true }, files));
const finishAttempt = () => stepAttempt((route) => ask(`${route}/finish`, "POST"));

function showAttempt(status) {
  const { decision, subject, score, threshold, reject_below, blocks, noise_uv, record_next, reasons, warnings, corrections, plot } = status;
  const { looks, block_s } = attempt, open = (attempt.open = decision === "continue");
  if (score != null) looks[blocks] = status;
  const amount = counted(blocks, "block") + (block_s ? `, standing for ${blocks * block_s} s of SIMULATED recording.` : ".");
  const bounds = `accept at ${fixed(threshold)}` + (reject_below == null ? "" : `, reject below ${fixed(reject_below)}`);
  const lines = [
    amount + (noise_uv == null ? "" : ` Residual noise ${noise_uv.toPrecision(2)} µV.`),
    score != null ? `Evidence ${fixed(score)}: ${bounds}.` : open && blocks > 0 && "No evidence yet.",
    open && record_next && `Record next: ${record_next}`,
  ];
  const kind = open ? "note" : decision === "accept" ? "yes" : "no";
  show("#progress", banner(kind, `${DECISIONS[decision]}: ${subject}`, [...lines, ...reasons, ...texts(corrections)]), cautions(warnings));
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
  task(startAttempt)($("#claimed").value.trim());
};
$("#finish").onclick = task(finishAttempt);
for (const input of [$("#block-files"), $("#block-folder")]) onChoice(input, addBlock);
