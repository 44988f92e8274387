// What each control asks of the station.

// Orders wait their turn, and a control that is waiting ignores a second press. Stop alone never waits.
let queue = Promise.resolve();
function control(selector, type, work) {
  let isWaiting = false;
  $(selector).addEventListener(type, (event) => {
    event.preventDefault();
    if (isWaiting) return;
    isWaiting = true;
    queue = queue.then(() => work(event)).catch(reportError).finally(() => (isWaiting = false));
  });
}

ignoreSecondPresses("#stop");

// An order that is still on its way may start a sound, so Stop is sent again behind it.
function stop() {
  order("stop");
  queue = queue.then(() => order("stop"));
}
$("#stop").addEventListener("click", stop);
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop());

for (const name of ["output", "stream", "pulses", "sitter"]) {
  $(`#${name}`).addEventListener("change", ({ target: { value } }) => {
    // A refused choice must not stay in the menu.
    queue = queue.then(async () => (await order(name === "sitter" ? name : "choose", { [name]: value })) || drawn.delete(`#${name}`));
  });
}

async function startVisit(kind) {
  // A date that is half typed has no value, and would be left out in silence.
  if (kind === "enrol" && !$("#consent").reportValidity()) return;
  const subject = $("#subject").value.trim();
  const consent = { consent_form: $("#consent-form").value.trim() || null, consent_until: $("#consent-until").value || null };
  if (await order("visit", { kind, subject, ...(kind === "enrol" ? consent : { nonce: nonceFor(subject) }) })) dropLink();
}

// Back to the filled-in page, where the wiring can be checked before Verify is pressed again.
async function tryAgain() {
  if (!mayTryAgain(current?.visit)) return;
  keepLink(current.visit);
  await order("next");
}

$("#subject").addEventListener("input", dropLink);
$("#consent").addEventListener("submit", (event) => event.preventDefault());
control("#calibrate", "submit", () => order("calibrate", { gain_db: $("#gain").valueAsNumber }));
control("#measure", "submit", async () => (await order("level", { dba: $("#reading").valueAsNumber })) && $("#measure").reset());
control("#check", "click", () => order("wiring"));
control("#claim", "submit", ({ submitter }) => startVisit(submitter.value));
control("#pause", "click", () => order(current?.visit?.phase === "paused" ? "resume" : "pause"));
control("#finish", "click", () => order("finish"));
control("#cancel", "click", () => order("cancel"));
control("#again", "click", tryAgain);
control("#next", "click", () => order("next"));
