// Requests to the station. Each poll is also the page's heartbeat, without which the station stops its sound.

const POLL_MS = 250, POLL_TIMEOUT_MS = 3000, ORDER_TIMEOUT_MS = 30000;
let current = null;
// Counts the orders that have ended. A poll that was sent before one of them may describe the time before it.
let ordersEnded = 0;
let isPolling = false;

async function poll() {
  if (isPolling) return;
  isPolling = true;
  const before = ordersEnded;
  const state = await fetch("api/state", { cache: "no-store", signal: AbortSignal.timeout(POLL_TIMEOUT_MS) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  isPolling = false;
  if (before !== ordersEnded) return poll();
  draw((current = state));
}

// Tells the station to do something, shows a refusal, and returns whether it was done.
async function order(route, values = {}) {
  show("#problem");
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) };
  const response = await fetch(`api/${route}`, { ...request, signal: AbortSignal.timeout(ORDER_TIMEOUT_MS) }).catch(() => null);
  if (!response?.ok) {
    const { error, hint } = (await response?.json().catch(() => null)) ?? {};
    show("#problem", banner("no", error ?? "The station did not confirm that.", [hint && `Hint: ${hint}`]));
    $("#problem").scrollIntoView({ block: "nearest" });
  }
  ordersEnded += 1;
  await poll();
  return Boolean(response?.ok);
}

// A hidden tab's own timers may fire only once a minute. A worker's keep their pace.
const timer = new Blob([`setInterval(() => postMessage(0), ${POLL_MS})`], { type: "text/javascript" });
new Worker(URL.createObjectURL(timer)).onmessage = poll;
poll();
