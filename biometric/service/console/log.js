// The page of the log.

let logView = { pages: [], period: {} };  // The `before` of each page that was moved back through, and the days asked for.
let logShown = null;  // The answer that is on the page, as JSON.

const fetchLog = ({ pages, period }) =>
  ask(`log?${new URLSearchParams({ last: PAGE_ROWS, ...period, ...(pages.length && { before: pages.at(-1) }) })}`);

async function loadLog(changes) {
  const view = { ...logView, ...changes }, log = await fetchLog(view);
  [logView, logShown] = [view, null];
  showLog(log);
}

function clearLog() {
  [logView, logShown] = [{ pages: [], period: {} }, null];
  $("#period").reset();
  for (const part of ["#log", "#chain"]) show(part);
}

function showLog(log) {
  if (logShown === JSON.stringify(log)) return;
  logShown = JSON.stringify(log);
  const { entries, problems, intact, archived = 0 } = log, { since, until } = logView.period;
  const oldest = entries[0]?.number ?? 0, isLastPage = oldest <= archived + 1 || (since != null && entries.length < PAGE_ROWS);
  const days = since || until ? `${since ? `, from ${since}` : ""}${until ? `, up to ${until}` : ""} by the server's clock` : "";
  const extent = (entries.length ? `Entries ${oldest} to ${entries.at(-1).number}` : "No entries") + days;
  show("#chain",
    intact ? html("p", {}, `${extent}.`, entries.length > 0 && " Their hash chain is intact.") : banner("no", `${extent}. The hash chain is broken.`, problems),
    isLastPage && archived > 0 && html("p", { class: "faint" }, `Entries up to ${archived} have been moved to an archive.`));
  show("#log", entries.map(logRow).reverse());
  $("#newer").disabled = !logView.pages.length;
  $("#older").disabled = isLastPage;
  $("#older").value = oldest;
}

function logRow({ number, time, action, subject, erased, by, token_name, account, details: { outcome, passed, ...details } }) {
  const figures = Object.entries(details).filter(([, value]) => value != null && value !== false)
    .map(([name, value]) => (value === true ? name : `${name} ${typeof value === "number" && !Number.isInteger(value) ? +value.toPrecision(3) : value}`));
  if (passed === false) figures.push("failed the quality check");
  const whom = erased ? html("em", {}, " someone who has since been erased") : subject && html("strong", {}, ` ${subject}`);
  const what = { delete: "erased a person", "delete session": ["erased a session of", whom] }[action] ?? [action, whom];
  const token = token_name ? `${token_name} (${by})` : by, who = [token, account && `account ${account}`].filter(Boolean).join(", ");
  return html("li", { class: "entry" },
    html("div", {}, what, outcome && `: ${outcome}`),
    html("div", { class: "faint" }, figures.join(", ")),
    html("div", { class: "faint" }, `No. ${number}, ${localTime(time)}${who && `, by ${who}`}`));
}

async function turnLog(changes) {
  await loadLog(changes);
  $("#chain").focus();
}

$("#period").onsubmit = (event) => {
  event.preventDefault();
  task(turnLog)({ pages: [], period: filled($("#period")) });
};
$("#newer").onclick = whenIdle(() => turnLog({ pages: logView.pages.slice(0, -1) }));
$("#older").onclick = whenIdle(() => turnLog({ pages: [...logView.pages, $("#older").value] }));
$("#download").onclick = whenIdle(async () => {
  if (!$("#period").reportValidity()) return;
  // Days that were typed but not yet shown count too, so that the file, the list and the fields agree.
  const period = filled($("#period"));
  if (JSON.stringify(period) !== JSON.stringify(logView.period)) await loadLog({ pages: [], period });
  const href = URL.createObjectURL(await (await call(`log.csv?${new URLSearchParams(period)}`)).blob());
  html("a", { href, download: "log.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});
