// Choosing and dropping files, and the options with which they are read.

// The Session and Attempt pages each have their own options. Those that are set stay in sight when they are folded.
const sessionOptions = $("#options"), blockOptions = Object.assign(sessionOptions.cloneNode(true), { id: "block-options" });
$("#plays").after(blockOptions);

function summarise(options) {
  const form = options.querySelector("form"), summary = options.querySelector("mark");
  const set = Object.entries(filled(form)).map(([name, value]) => {
    const field = form.elements[name], label = field.labels[0];
    return field.type === "checkbox" ? label.textContent.trim() : `${label.firstChild.textContent.trim()}: ${value}`;
  });
  summary.textContent = set.join("; ");
  summary.hidden = !set.length;
}

const valuesOf = (options) => filled(options.querySelector("form"));

function setOptions(options, values) {
  for (const field of options.querySelectorAll("[name]")) {
    if (field.type === "checkbox") field.checked = field.name in values;
    else field.value = values[field.name] ?? "";
  }
  summarise(options);
}

function onOptions(options, changed) {
  options.oninput = () => summarise(options);
  options.onchange = changed;
  options.onsubmit = (event) => event.preventDefault();
  options.onreset = () => {
    setOptions(options, {});
    changed();
  };
}

function withOptions(route, parameters, options) {
  const query = new URLSearchParams(parameters);
  for (const [name, text] of Object.entries(valuesOf(options))) {
    // An event's two codes have a comma between them.
    for (const value of text.split(name === "event" ? /[\s;]+/ : ",").map((part) => part.trim()).filter(Boolean)) query.append(name, value);
  }
  return `${route}?${query}`;
}

async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((done, fail) => entry.file(done, fail))]];
  const reader = entry.createReader(), found = [];
  for (let batch; (batch = await new Promise((done, fail) => reader.readEntries(done, fail))).length; ) {
    for (const child of batch) found.push(...(await filesIn(child)));
  }
  return found;
}

function onChoice(input, use) {
  input.onchange = () => {
    if (!input.files.length) return;
    task(use)([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
    input.value = "";
  };
}

// The whole window takes a drop, since a near miss would make the browser leave the console.
window.ondragover = (event) => {
  event.preventDefault();
  for (const zone of document.querySelectorAll(".drop")) zone.classList.add("over");
};
window.ondragleave = () => document.querySelectorAll(".drop").forEach((zone) => zone.classList.remove("over"));
window.ondrop = (event) => {
  event.preventDefault();
  window.ondragleave();
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const use = !$("#session-page").hidden ? measure : !$("#attempt-page").hidden && addBlock;
  if (!use || !found.length) return;
  task(async () => use((await Promise.all(found.map(([entry, file]) => (entry ? filesIn(entry) : [[file.name, file]])))).flat()))();
};
