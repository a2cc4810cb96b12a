import { fetchPart, fill } from "./parts.js";

const form = document.getElementById("import");
const [preview, trouble, reading] = ["preview", "trouble", "reading"].map((id) => document.getElementById(id));
const { file, fleet } = form.elements;
let underWay;

async function send({ store = false, restart = false } = {}) {
  if (!file.files.length) return;
  fleet.value = fleet.value.trim() || file.files[0].name.replace(/(.)\.\w+$/, "$1");
  if (!fleet.reportValidity()) return;
  if (restart) preview.querySelectorAll("[data-of-file]").forEach((field) => (field.disabled = true));
  const body = new FormData(form);
  if (!body.has("timezone")) body.set("timezone", Intl.DateTimeFormat().resolvedOptions().timeZone);
  if (store) body.set("store", "true");

  underWay?.abort();
  const { signal } = (underWay = new AbortController());
  reading.hidden = false;
  form.querySelector("#store")?.setAttribute("disabled", "");
  const url = `/ui/fleets/${encodeURIComponent(fleet.value)}/imports`;
  const { ok, html } = await fetchPart(url, { method: "POST", body, signal });
  if (signal.aborted) return;
  reading.hidden = true;
  trouble.innerHTML = ok ? "" : html;
  if (!ok) {
    if (store) form.querySelector("#store").disabled = false;
    return trouble.scrollIntoView({ block: "nearest" });
  }
  const open = form.querySelector("#more")?.open;
  fill(preview, open ? html.replace('<details id="more"', "$& open") : html);
}

form.addEventListener("change", ({ target }) => {
  if (target === file) preview.replaceChildren();
  const open = [...form.querySelectorAll("[name=meaning]")].some((select) => !select.value);
  if (target.name === "meaning" && open && form.querySelector("#store").disabled && reading.hidden) return;
  send({ restart: "restart" in target.dataset });
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  send({ store: event.submitter?.id === "store" });
});

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  if (!event.dataTransfer.files.length) return;
  file.files = event.dataTransfer.files;
  file.dispatchEvent(new Event("change", { bubbles: true }));
});
