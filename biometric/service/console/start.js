// Signing in and out, and moving between the pages. The token lasts as long as the tab.

const PAGES = { session: () => {}, attempt: () => {}, people: loadPeople, log: () => loadLog([]) };

function reveal(page) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== `${page}-page`;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${page}` ? "page" : null;
  $(`#${page}-page .samples`)?.after($("#options"));  // Sessions and blocks share the reading options.
  $("nav").hidden = $("#sign-out").hidden = page === "sign-in";
  $(page === "sign-in" ? "#token" : `#${page}-page h1`).focus();
}

function signOut() {
  sessionStorage.removeItem("token");
  clearSession();
  clearAttempt();
  for (const part of ["#people", "#count", "#caution", "#log", "#chain", "#question", "#consequence"]) show(part);
  for (const field of ["#subject", "#claimed", "#find"]) $(field).value = "";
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

$("#sign-in").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", $("#token").value.trim());
  $("#token").value = "";
  navigate();
};
$("#sign-out").onclick = task(signOut);
window.onhashchange = navigate;
navigate();
