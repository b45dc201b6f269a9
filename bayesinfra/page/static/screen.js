// Every screen is a plain form. This adds dropped files, rereading as choices change, and progress.
"use strict";

for (const form of document.querySelectorAll(".drop")) {
  const picker = form.elements.file;
  const send = () => {
    picker.setCustomValidity(picker.files[0]?.size > Number(form.dataset.most) ? form.dataset.tooLarge : "");
    if (!picker.files.length) return;
    form.elements.cells.value = "";
    form.requestSubmit();
  };
  picker.addEventListener("change", send);
  // After Back the browser still holds the file chosen before. Whichever is given last is meant.
  form.elements.cells.addEventListener("input", () => {
    picker.value = "";
    picker.setCustomValidity("");
  });
  form.addEventListener("dragleave", () => form.classList.remove("over"));
  form.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  form.addEventListener("drop", (event) => {
    form.classList.remove("over");
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    picker.files = event.dataTransfer.files;
    picker.setCustomValidity("Drop one file at a time.");
    if (picker.files.length === 1) send();
    else picker.reportValidity();
  });
}

for (const form of document.querySelectorAll("[data-confirm]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

// The control in use is left in place and all around it renewed, or a name half typed or an open list would be lost.
function renew(old, fresh) {
  let kept = document.activeElement;
  let twin = kept.id && old.contains(kept) && fresh.querySelector(`#${CSS.escape(kept.id)}`);
  if (!twin) return old.replaceWith(fresh);
  for (; kept !== old; kept = kept.parentNode, twin = twin.parentNode) {
    const others = [...twin.parentNode.childNodes];
    for (const node of [...kept.parentNode.childNodes]) if (node !== kept) node.remove();
    kept.before(...others.slice(0, others.indexOf(twin)));
    kept.after(...others.slice(others.indexOf(twin) + 1));
  }
}

const choices = document.getElementById("choices");
const stale = new Set();
let latest = 0;

function chosen() {
  const given = [...new FormData(choices)].filter(([name, value]) => value && name !== "shown");
  return `${choices.getAttribute("action")}?${new URLSearchParams(given)}`;
}

choices?.addEventListener("change", (event) => reread((event.target.dataset.refresh ?? "").split(" "), true));

async function reread(ids, settle) {
  for (const id of ids) if (document.getElementById(id)) stale.add(id);
  const address = chosen();
  history.replaceState(null, "", address);
  if (!stale.size) return;
  const turn = ++latest;
  for (const id of stale) document.getElementById(id).ariaBusy = "true";
  const reply = await fetch(address);
  const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
  if (turn !== latest) return;
  for (const id of stale) {
    const old = document.getElementById(id);
    old.ariaBusy = null;
    if (reply.ok && fresh.getElementById(id)) renew(old, fresh.getElementById(id));
  }
  const renewed = [...stale];
  stale.clear();
  for (const { id } of fresh.querySelectorAll("[data-advised]")) document.getElementById(id).open = true;
  if (!reply.ok) document.getElementById("problem").replaceChildren(fresh.querySelector("[role=alert]") ?? "");
  // A new role may have brought or taken away a choice of unit, and the table must show what would be sent.
  else if (settle && renewed.includes("table") && chosen() !== address) reread(renewed, false);
}

async function follow(job) {
  const stage = document.getElementById("stage");
  try {
    for (;;) {
      const state = await (await fetch(job.dataset.state)).json();
      if (state.ended) return location.replace(location.href);
      if (stage.textContent !== state.stage) stage.textContent = state.stage;
      document.getElementById("seconds").textContent = state.seconds;
    }
  } catch {
    stage.textContent = "No answer. Is bayesinfra serve still running?";
  }
}

const job = document.getElementById("job");
if (job) follow(job);
