"use strict";

const form = document.querySelector("form");

async function describe(token) {
  if (!/^[!-~]+$/.test(token)) throw new Error("That is not a token. A token starts with bio_ and has no spaces.");
  const response = await fetch("/openapi.json", { headers: { Authorization: `Bearer ${token}` } }).catch(() => {
    throw new Error("The server does not answer.");
  });
  const body = await response.json().catch(() => ({ error: `The server answered ${response.status}.` }));
  if (!response.ok) throw new Error(body.error);
  return body;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const token = form.elements.token.value.trim();
  try {
    const ui = SwaggerUIBundle({
      spec: await describe(token),
      domNode: document.querySelector("main"),
      validatorUrl: null, // Its default is a service on the internet.
      onComplete: () => ui.preauthorizeApiKey("HTTPBearer", token),
    });
    form.remove();
  } catch (error) {
    form.querySelector("[role=alert]").textContent = error.message;
  }
});
