// Every page works without this. It hides the secret, and shows live ticks.
"use strict";

const address = new URL(location.href);
if (address.searchParams.has("secret")) {
  address.searchParams.delete("secret"); // Or it would travel with a link that is shared.
  history.replaceState(null, "", address);
}

const live = document.getElementById("live");

async function showTicks() {
  const [ticks, alert] = live.children;
  try {
    const response = await fetch(`${live.dataset.source}?after=${live.dataset.after}`, {
      signal: AbortSignal.timeout(10000),
    });
    if (!response.ok) throw new Error(response.statusText);
    if (response.status === 200) {
      ticks.innerHTML = await response.text();
      live.hidden = false;
    }
    live.dataset.after = response.headers.get("Ledger-Position");
    alert.hidden = true;
  } catch {
    alert.hidden = false;
  }
  setTimeout(showTicks, 1000);
}

if (live) showTicks();
