// Parts of a page come from the server as HTML, in which it has escaped all text.

const UNREACHABLE = '<p class="problem" role="alert">Overhaul did not answer. Check that it is running, and try again.</p>';

// `ok` is false for a refusal, and `html` then says why. Where the server sends the browser on, this never returns.
export async function fetchPart(url, options = {}) {
  try {
    const response = await fetch(url, { ...options, headers: { "Overhaul-Part": "true" } });
    if (response.status === 204) {
      location.replace(response.headers.get("Location"));
      return new Promise(() => {});
    }
    if (response.headers.get("Content-Type").startsWith("text/html")) {
      return { ok: response.ok, html: await response.text() };
    }
    const note = Object.assign(document.createElement("p"), { className: "problem", role: "alert" });
    note.textContent = (await response.json()).detail;
    return { ok: false, html: note.outerHTML };
  } catch {
    return { ok: false, html: UNREACHABLE };
  }
}

// The keyboard stays where it was.
export function fill(element, html) {
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  element.innerHTML = html;
  if (focused) (document.getElementById(focused) ?? element.querySelector("nav a"))?.focus({ preventScroll: true });
}
