// Another application's link, /?subject=NAME&nonce=NONCE. It only fills in the page.
// It stays in the address, and so outlives a reload, until its visit starts or the name is edited.

const NONCE = /^[A-Za-z0-9._~-]{16,128}$/;

// The address's link, or null. A broken one fills in nothing, or the application would wait for a receipt in vain.
function readLink() {
  const query = new URLSearchParams(location.search);
  if (!query.has("subject") && !query.has("nonce")) return null;
  const subject = query.get("subject")?.trim(), nonce = query.get("nonce");
  if (!subject || /\p{Cc}/u.test(subject)) return { fault: "It has no usable name." };
  if (nonce !== null && !NONCE.test(nonce)) return { fault: "Its nonce is not 16 to 128 URL-safe characters." };
  return { subject, nonce };
}

const keepLink = ({ subject, nonce }) => history.replaceState(null, "", `?${new URLSearchParams({ subject, nonce })}`);
const dropLink = () => history.replaceState(null, "", location.pathname);

function nonceFor(subject) {
  const link = readLink();
  return link?.subject === subject ? link.nonce : null;
}

const mayTryAgain = (visit) => Boolean(visit?.nonce) && visit.answer?.decision === "retry";

function linkNote(visit) {
  const link = readLink();
  if (link?.fault) return `The application's link cannot be used. ${link.fault}`;
  if (!visit) return link?.nonce && "An application is waiting for the answer. Press Verify.";
  if (link) return "An application's link is waiting. It fills in the page after Next person.";
  if (mayTryAgain(visit)) return "The application is still waiting. Try again keeps its link, and Next person drops it.";
  if (visit.nonce && !visit.answer) return "An application is waiting for the answer.";
  return visit.nonce && (visit.answer.decision === "accept" ? "The application can now fetch its receipt." : "The application gets no receipt.");
}

function drawLink(visit) {
  // Another tab may have started this link's visit.
  if (visit?.nonce && visit.nonce === nonceFor(visit.subject) && !mayTryAgain(visit)) dropLink();
  part("#link", linkNote(visit), note);
}
