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

// The second click of a double click, or a held key, would land on whichever button has taken the first one's place.
function ignoreRepeat(event) {
  const isRepeat = event.type === "click" ? event.detail > 1 : event.repeat && event.key === "Enter";
  if (!isRepeat || event.target.closest("#stop")) return;
  event.preventDefault();
  event.stopPropagation();
}
for (const type of ["click", "keydown"]) addEventListener(type, ignoreRepeat, { capture: true });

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

control("#calibrate", "submit", () => order("calibrate", { gain_db: $("#gain").valueAsNumber }));
control("#measure", "submit", async () => (await order("level", { dba: $("#reading").valueAsNumber })) && $("#measure").reset());
control("#check", "click", () => order("wiring"));
control("#claim", "submit", ({ submitter }) => order("visit", { kind: submitter.value, subject: $("#subject").value.trim() }));
control("#pause", "click", () => order(current?.visit?.phase === "paused" ? "resume" : "pause"));
control("#finish", "click", () => order("finish"));
control("#cancel", "click", () => order("cancel"));
control("#next", "click", () => order("next"));
