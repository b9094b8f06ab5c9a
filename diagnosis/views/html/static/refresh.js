// Keeps the page current without losing what is being typed, and withdraws it if contact is lost.
"use strict";

const EVERY = 3000, PATIENCE = 15000; // milliseconds
let pressing = false;
addEventListener("pointerdown", () => { pressing = true; });
for (const name of ["pointerup", "pointercancel", "pointermove"]) {
  addEventListener(name, (event) => { pressing = event.buttons > 0; });
}

function replaceMain(fresh) {
  const main = document.querySelector("main"), active = document.activeElement;
  if (main.dataset.revision === fresh.dataset.revision || pressing) return;
  const kept = [...main.querySelectorAll("input[id], select[id], details[id]")];
  const { selectionStart, selectionEnd } = active;
  const scrolled = [...main.querySelectorAll(".diagram")].map((one) => one.scrollLeft);
  main.replaceWith(fresh);
  fresh.querySelectorAll(".diagram").forEach((one, n) => { one.scrollLeft = scrolled[n] ?? 0; });
  for (const old of kept) {
    const twin = document.getElementById(old.id);
    if (!twin) continue;
    if (old.tagName === "DETAILS") twin.open = old.open;
    else twin.value = old.value;
    if (old !== active) continue;
    twin.focus({ preventScroll: true });
    if (selectionStart != null) twin.setSelectionRange(selectionStart, selectionEnd);
  }
}

async function refresh() {
  let lost = false;
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE) });
    if (answer.redirected) return location.reload(); // to sign in
    if (!answer.ok) throw new Error(answer.statusText);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const [top, old] = [page, document].map((one) => one.getElementById("top"));
    if (!top.isEqualNode(old)) old.replaceWith(top);
    replaceMain(page.querySelector("main"));
  } catch {
    lost = true;
  }
  document.getElementById("lost").hidden = !lost;
  document.body.classList.toggle("lost", lost);
  setTimeout(refresh, EVERY);
}

setTimeout(refresh, EVERY);
