// Every page works without this file. It keeps the parts marked data-live fresh, and adds copy buttons.

const pause = document.body.dataset.refresh * 1000;
let pressed = false;
addEventListener("pointerdown", () => (pressed = true));
for (const end of ["pointerup", "pointercancel", "contextmenu"]) addEventListener(end, () => (pressed = false));

function update(part, fresh) {
  // Replacing a part would swallow a click or a selection that is under way.
  const selection = getSelection();
  if (pressed || (!selection.isCollapsed && part.contains(selection.anchorNode))) return;
  if (part.innerHTML === fresh.innerHTML) return;
  const focused = part.contains(document.activeElement) ? document.activeElement : null;
  part.replaceChildren(...fresh.childNodes);
  if (!focused) return;
  const same = (other) => other.id === focused.id && other.href === focused.href;
  [...part.querySelectorAll(focused.tagName)].find(same)?.focus({ preventScroll: true });
}

async function refresh() {
  const reply = await fetch(location.href, { signal: AbortSignal.timeout(20000) });
  // The session has ended, or the sync is gone.
  if (reply.status === 401 || reply.status === 404) return location.reload();
  if (!reply.ok) throw new Error(reply.statusText);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  for (const part of document.querySelectorAll("[data-live]")) update(part, page.getElementById(part.id));
}

async function keepFresh() {
  if (!document.hidden) {
    document.getElementById("stale").hidden = await refresh().then(() => true, () => false);
  }
  setTimeout(keepFresh, pause);
}

if (document.querySelector("[data-live]")) setTimeout(keepFresh, pause);

// Browsers offer the clipboard only over HTTPS and on loopback.
for (const button of navigator.clipboard ? document.querySelectorAll("[data-copy]") : []) {
  button.hidden = false;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(button.dataset.copy);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
}
