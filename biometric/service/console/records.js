// The pages of people and of the log.

const MOST_ROWS = 200;
let people = [];

async function loadPeople() {
  const answer = await ask("subjects");
  people = answer.subjects;
  show("#caution", answer.warnings.map((warning) => html("p", { class: "note" }, warning)));
  listPeople();
}

function describeSession({ number, enrolled, passed, quality, held }) {
  const stimuli = Object.values(quality);
  const means = ["pcc_time", "pnr", "clean_s"].filter((name) => stimuli.every((values) => values[name] != null))
    .map((name) => `${name} ${fixed(stimuli.reduce((sum, values) => sum + values[name], 0) / stimuli.length)}`);
  return html("div", {}, `${number}: ${localTime(enrolled)}, ${passed ? "passed" : "forced past the gate"}${held ? ", held" : ""} `,
    html("span", { class: "faint" }, means.join(", ")));
}

function listPeople() {
  const wanted = $("#find").value.toLowerCase();
  const found = people.filter(({ subject }) => subject.toLowerCase().includes(wanted));
  $("#count").textContent = `Showing ${Math.min(found.length, MOST_ROWS)} of ${people.length} enrolled.`;
  const rows = found.slice(0, MOST_ROWS).map(({ subject, sessions, locked, suspended, rejections }) => {
    const button = (label, onclick) => html("button", { class: "quiet", "aria-label": `${label} ${subject}`, onclick }, label);
    const state = [locked && "locked", suspended && "suspended"].filter(Boolean).join(", ") || "active";
    return [subject, state + (rejections ? `; ${rejections} rejection(s) in a row` : ""), sessions.map(describeSession), [
      rejections > 0 && button("Unlock", () => change(`${subjectPath(subject)}/unlock`, "POST")),
      button("Delete", () => confirmErasing(subject)),
    ]];
  });
  show("#people", table("People", ["Subject", "State", "Sessions and their quality", "Actions"], rows));
}

const change = task(async (route, method) => {
  await call(route, method);
  await loadPeople();
  $("#find").focus();
});

function confirmErasing(subject) {
  const dialog = $("#confirm");
  $("#question").textContent = `Erase ${subject} for good? This cannot be undone. Backups still hold their data.`;
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue === "yes" && change(subjectPath(subject), "DELETE");
  dialog.showModal();
}

const downloadLog = task(async () => {
  const href = URL.createObjectURL(await (await call("log.csv")).blob());
  html("a", { href, download: "log.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});

async function loadLog() {
  const { entries, problems, intact } = await ask(`log?last=${MOST_ROWS}`);
  const rows = entries.reverse().map(({ number, time, action, subject, erased, by, details }) => [
    number, localTime(time), action, erased ? "(erased)" : subject, by,
    Object.entries(details).filter(([, value]) => value != null)
      .map(([name, value]) => `${name} ${typeof value === "number" ? +value.toPrecision(3) : value}`).join(", "),
  ]);
  show("#log",
    banner(intact ? "yes" : "no", `The chain of the newest ${rows.length} entries is ${intact ? "intact" : "broken"}.`, problems),
    html("p", {}, html("button", { class: "quiet", onclick: downloadLog }, "Download it all as CSV")),
    table("Log", ["Entry", "Time", "Action", "Subject", "By", "Details"], rows));
}

$("#find").oninput = listPeople;
