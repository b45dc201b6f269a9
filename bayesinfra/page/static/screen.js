// Every screen is a plain form. This adds dropped files, rereading as choices change, and progress.
// Its texts come from the page, in the page's language.
"use strict";

const texts = document.body.dataset;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const parsed = (html) => new DOMParser().parseFromString(html, "text/html");
const isUnfolded = (element) => !element.closest("details:not([open])");

// Files and pasted cells

function canSend(picker) {
  const size = [...picker.files].reduce((sum, file) => sum + file.size, 0);
  picker.setCustomValidity("");
  if (size > Number(texts.most)) refuse(picker, texts.tooLarge);
  return picker.files.length > 0;
}

function refuse(picker, message) {
  picker.value = "";
  picker.setCustomValidity(message);
  picker.reportValidity();
  picker.addEventListener("blur", () => picker.setCustomValidity(""), { once: true });
}

for (const form of all(".drop")) {
  const { file, cells } = form.elements;
  file.addEventListener("change", () => {
    if (!canSend(file)) return;
    cells.value = "";
    form.requestSubmit();
  });
  // After Back the browser still holds the file chosen before. Whichever is given last is meant.
  cells.addEventListener("input", () => (file.value = ""));
}

// A file that is dropped anywhere goes to the nearest place that takes one.
function nearestPicker(event) {
  const distance = (picker) => {
    const { top, bottom } = (picker.closest(".drop") ?? picker).getBoundingClientRect();
    return Math.max(top - event.clientY, event.clientY - bottom, 0);
  };
  return all("input[type=file]").filter(isUnfolded).sort((one, other) => distance(one) - distance(other))[0] ?? null;
}

function mark(picker) {
  for (const box of all(".drop, .field")) box.classList.toggle("over", box.contains(picker));
}

document.addEventListener("dragleave", () => mark(null));
document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  mark(nearestPicker(event));
});
document.addEventListener("drop", (event) => {
  mark(null);
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const picker = nearestPicker(event);
  if (!picker) return;
  picker.files = event.dataTransfer.files;
  picker.dispatchEvent(new Event("change", { bubbles: true }));
});

async function attach(picker) {
  if (!canSend(picker)) return;
  const body = new FormData();
  for (const file of picker.files) body.append("file", file);
  const reply = await fetch(picker.dataset.to, { method: "POST", body });
  if (!reply.ok) return refuse(picker, parsed(await reply.text()).querySelector("p").textContent);
  const { value } = await reply.json();
  picker.value = ""; // or the same file, mended in Excel, could not be chosen again
  const field = document.getElementById(picker.dataset.into);
  field.value = value;
  field.dispatchEvent(new Event("change", { bubbles: true }));
}

document.addEventListener("change", ({ target }) => target.dataset.into && attach(target));

// Sending

// The second click of a double click must not send again, nor press what the next screen has in that place.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});

for (const form of all("[data-confirm]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing || !event.target.matches(".correction")) return;
  event.preventDefault();
  event.target.nextElementSibling.click();
});

// Rereading as choices change

const choices = document.getElementById("choices");
const errors = () => all(".error").filter(isUnfolded);
let latest = 0;
let released = Promise.resolve();

// A change is noticed as the mouse goes down elsewhere. If the screen moved before it came up, the click would miss.
document.addEventListener("pointerdown", ({ target }) => {
  if (!target.closest("button, a, summary")) return;
  released = new Promise((resolve) => {
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => setTimeout(resolve), { once: true });
  });
});

function chosen() {
  const given = [...new FormData(choices)].filter(([name, value]) => value && !/^(shown|correct|cell\.)/.test(name));
  return `${choices.getAttribute("action")}?${new URLSearchParams(given)}`;
}

// The control in use is left in place and all around it renewed, or a name half typed or an open list would be lost.
function renew(old, fresh) {
  const twinOf = ({ id }) => id && fresh.querySelector(`#${CSS.escape(id)}`);
  for (const details of all("details[id][open]", old)) twinOf(details)?.setAttribute("open", "");
  let kept = document.activeElement;
  let twin = old.contains(kept) && twinOf(kept);
  if (!twin) return old.replaceWith(fresh);
  kept.setAttribute("aria-invalid", twin.getAttribute("aria-invalid") ?? "false");
  for (; kept !== old; kept = kept.parentNode, twin = twin.parentNode) {
    const others = [...twin.parentNode.childNodes];
    for (const node of [...kept.parentNode.childNodes]) if (node !== kept) node.remove();
    kept.before(...others.slice(0, others.indexOf(twin)));
    kept.after(...others.slice(others.indexOf(twin) + 1));
  }
}

async function reread(settle) {
  const [address, turn] = [chosen(), ++latest];
  history.replaceState(null, "", address);
  choices.setAttribute("aria-busy", "true");
  const reply = await fetch(address).catch(() => null);
  const fresh = reply && parsed(await reply.text());
  await released;
  if (turn !== latest) return;
  choices.removeAttribute("aria-busy");
  const [known, before] = [errors().map((each) => each.textContent), chosen()];
  if (reply?.ok) for (const old of all("[data-renewed]")) renew(old, fresh.getElementById(old.id));
  else document.getElementById("problem").replaceChildren(fresh?.querySelector("[role=alert]") ?? texts.noAnswer);
  errors().find((each) => !known.includes(each.textContent))?.scrollIntoView({ block: "nearest" });
  // A new role may have brought or taken away a choice of unit, and the table must show what would be sent.
  if (settle && chosen() !== before) reread(false);
}

choices?.addEventListener("change", ({ target }) => target.name && !target.matches(".correction") && reread(true));
errors()[0]?.scrollIntoView({ block: "center" });

// Progress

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
    stage.textContent = texts.noAnswer;
  }
}

const job = document.getElementById("job");
if (job) follow(job);
