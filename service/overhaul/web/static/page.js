import { fetchPart, fill } from "./parts.js";

async function load(element, shown) {
  const { ok, html } = await fetchPart(element.dataset.load);
  if (html !== shown) fill(element, html);
  for (const section of element.querySelectorAll("[data-in-place]")) {
    section.remove();
    document.getElementById(section.id).replaceWith(section);
    if (location.hash === `#${section.id}`) section.scrollIntoView();
  }
  if ("again" in element.dataset) setTimeout(load, ok ? 700 : 5000, element, html);
}

const loading = [...document.querySelectorAll("[data-load]")].map((element) => load(element));

document.addEventListener("click", async (event) => {
  if (event.target.closest("[data-print]")) {
    await Promise.all(loading);
    print();
  }
  const link = event.target.closest("a[data-part]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const { ok, html } = await fetchPart(link.dataset.part);
  if (!ok) return location.assign(link.href);
  fill(document.getElementById(link.dataset.into), html);
  history.replaceState(null, "", link.href);
});
