// One person's scores over time.

const OUTCOMES = { accept: "accepted", reject: "rejected", retry: "told to retry" };
const DAY_MS = 86_400_000;
const localDay = (ms) => new Date(ms).toLocaleDateString([], { dateStyle: "medium" });

// Outcomes differ in shape as well as colour.
function outcomeMark(outcome, x, y, ...children) {
  const shapes = { accept: "m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0", reject: "m-3-3l6 6m0-6l-6 6", retry: "m0-3l3 6h-6z" };
  return svg("path", { class: `outcome ${outcome}`, d: `M${x.toFixed(1)} ${y.toFixed(1)}${shapes[outcome]}` }, children);
}

// `key` is what is drawn of each claim: "score", with its threshold, or "blocks".
function historyChart(caption, claims, key, times, since) {
  const values = claims.flatMap((claim) => (key === "score" ? [claim.score, claim.threshold] : [0, claim.blocks]));
  const range = extent(values), x = scale(times, 44, 432), y = scale(range, 104, 12), at = (time) => x(Date.parse(time));
  const levels = ticks(range, 5).filter((tick) => key === "score" || Number.isInteger(tick))
    .map((tick) => svg("text", { x: 33, y: y(tick) + 4, "text-anchor": "end" }, tick));
  const days = times.map((ms, last) => svg("text", { x: x(ms), y: 127, "text-anchor": last ? "end" : "start" }, localDay(ms)));
  const corners = claims.map(({ time, threshold }) => [at(time), y(threshold)]);
  const points = [[44, corners[0][1]], ...corners, [432, corners.at(-1)[1]]].join(" ");
  const threshold = key === "score" && svg("polyline", { class: "bound threshold", points });
  const restart = since && Date.parse(since) >= times[0] && svg("line", { class: "mark", x1: at(since), x2: at(since), y1: 4, y2: 112 });
  const marks = claims.map((claim) => outcomeMark(claim.outcome, at(claim.time), y(claim[key]), svg("title", {}, describeClaim(claim))));
  const picture = svg("svg", { viewBox: "0 0 440 130", role: "img", "aria-label": caption },
    svg("line", { x1: 44, x2: 432, y1: 112, y2: 112 }), levels, days, threshold, restart, marks);
  return html("figure", {}, html("figcaption", {}, caption), picture);
}

const describeClaim = ({ time, outcome, score, threshold }) =>
  `${localTime(time)}: ${OUTCOMES[outcome]}, score ${fixed(score)}, threshold ${fixed(threshold)}`;

function scoresPanel({ subject, claims, total, falling, since }) {
  if (!claims.length) return html("div", { class: "scores" }, html("p", {}, "The log has no scored claim on this name."));
  const [first, last] = extent(claims.map(({ time }) => Date.parse(time)));
  const times = [Math.min(first, last - DAY_MS), last];
  const sessions = claims.filter(({ blocks }) => !blocks), attempts = claims.filter(({ blocks }) => blocks);
  const key = Object.entries(OUTCOMES).map(([outcome, word]) =>
    html("span", {}, svg("svg", { viewBox: "-5 -5 10 10", "aria-hidden": true }, outcomeMark(outcome, 0, 0)), word));
  const rows = claims.map(({ time, outcome, score, threshold, blocks }) =>
    [localTime(time), OUTCOMES[outcome], fixed(score), fixed(threshold), blocks ?? "–"]);
  return html("div", { class: "scores" },
    falling && banner("note", `${subject}'s scores are falling.`,
      ["Check the electrodes and the booth's noise. If they are as before, enrol a new session before this person is rejected."]),
    html("div", { class: "charts single" },
      sessions.length > 0 && historyChart("Scores of whole sessions, with the threshold dashed", sessions, "score", times, since),
      attempts.length > 0 && historyChart("Blocks that attempts took: fewer is better", attempts, "blocks", times, since)),
    html("p", { class: "faint key" }, key),
    html("p", { class: "faint" }, "A rejection may be a stranger's, so only accepts count towards a fall.",
      since && ` They count from ${localDay(since)}, after the last enrolment or change of matcher.`),
    html("details", {},
      html("summary", {}, total > claims.length ? `The newest ${claims.length} of ${counted(total, "claim")}` : `List ${counted(total, "claim")}`),
      table(`Claims on ${subject}`, ["Time", "Outcome", "Score", "Threshold", "Blocks"], rows.reverse())));
}

// Shows the scores at the end of the person's row, or takes them away again.
function scoresButton(subject) {
  const toggle = button("Scores", async () => {
    const row = toggle.closest("li"), shown = row.querySelector(".scores");
    if (shown) shown.remove();
    else {
      const waiting = row.appendChild(html("p", { role: "status" }, "Reading the log…"));
      row.append(scoresPanel(await ask(subjectPath(subject, "scores")).finally(() => waiting.remove())));
    }
    toggle.ariaExpanded = !shown;
  }, { "aria-label": `Scores of ${subject}`, "aria-expanded": false });
  return toggle;
}
