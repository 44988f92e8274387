// Signing in and out, and moving between the pages. The token lasts as long as the tab.

const PAGES = { session: () => {}, attempt: resumeAttempt, people: loadPeople, log: () => loadLog({ pages: [] }) };
const LISTS = { people: [() => fetchPeople(peopleWanted), showPeople], log: [() => fetchLog(logView), showLog] };
const REFRESH_MS = 5000;

function reveal(page) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== `${page}-page`;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${page}` ? "page" : null;
  show("#outdated");
  $("nav").hidden = $("#sign-out").hidden = page === "sign-in";
  $(page === "sign-in" ? "#token" : `#${page}-page h1`).focus();
}

function signOut() {
  sessionStorage.clear();
  for (const clear of [clearSession, clearAttempt, clearPeople, clearLog]) clear();
  for (const options of [sessionOptions, blockOptions]) setOptions(options, {});
  for (const part of ["#question", "#consequence", "#whose"]) show(part);
  for (const field of ["#claimed", "#find"]) $(field).value = "";
  $("#consent-dialog form").reset();
  reveal("sign-in");
}

const navigate = task(async () => {
  if (location.hash.startsWith("#token=")) {
    sessionStorage.setItem("token", location.hash.slice("#token=".length));
    history.replaceState(null, "", location.pathname);
  }
  if (!sessionStorage.getItem("token")) return signOut();
  const { samples } = await ask("gallery");
  offerSamples(samples);
  offerAttempts(samples);
  const page = Object.keys(PAGES).find((name) => location.hash === `#/${name}`) ?? "session";
  reveal(page);
  await PAGES[page]();
});

// Others change the gallery too. This runs beside the tasks, so that it holds up no button, and gives way to them.
async function refreshList() {
  const page = Object.keys(LISTS).find((name) => !$(`#${name}-page`).hidden), begun = tasksBegun;
  if (!page || document.hidden || isBusy()) return;
  const [fetchList, showList] = LISTS[page];
  try {
    const list = await fetchList();
    if (begun !== tasksBegun) return;
    showList(list);
    show("#outdated");
  } catch (error) {
    if (!sessionStorage.getItem("token")) showProblem(error);
    else if (begun === tasksBegun && !$("#outdated").firstChild) show("#outdated", note(`This list may be out of date. ${error.message}`));
  }
}

// A list that is slow to fetch is fetched less often.
async function keepRefreshing() {
  const started = performance.now();
  await refreshList();
  setTimeout(keepRefreshing, Math.min(Math.max(REFRESH_MS, 10 * (performance.now() - started)), 12 * REFRESH_MS));
}

$("#sign-in").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", $("#token").value.trim());
  $("#token").value = "";
  navigate();
};
$("#sign-out").onclick = task(async () => {
  await leaveAttempt();
  signOut();
});
document.onvisibilitychange = refreshList;
window.onhashchange = navigate;
ignoreSecondPresses("#older, #newer");
navigate();
keepRefreshing();
