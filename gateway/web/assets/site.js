// Keeps the page current. The server renders everything; this only swaps in what has changed.
(() => {
  "use strict";
  const SILENCE_MS = 25000, RETRY_MS = 3000, POLL_MS = 15000, SPREAD_MS = 400;
  const byId = (id) => document.getElementById(id);
  const parts = (page) => [...page.querySelectorAll("[data-live]")];
  const shown = new Map(parts(document).map((part) => [part.id, part.innerHTML]));
  const edition = { ...byId("edition").dataset };
  let source, timer, fetching = false, streaming = false, reached = true;
  let latest = Number(edition.sequence);

  function showState() {
    byId("live").hidden = !(reached && streaming);
    byId("polling").hidden = !(reached && !streaming);
    byId("lost").hidden = reached;
  }

  function addLocalTimes() {
    const clock = { hour: "numeric", minute: "2-digit", timeZoneName: "short" };
    for (const time of document.querySelectorAll("time")) {
      const date = new Date(time.dateTime);
      const day = date.toDateString() === new Date().toDateString() ? {} : { month: "short", day: "numeric" };
      const offset = -date.getTimezoneOffset();
      if (offset && offset !== Number(time.dataset.offset)) {
        time.dataset.local = date.toLocaleString(document.documentElement.lang, { ...day, ...clock });
      }
    }
  }

  function swapIn(page) {
    const opened = [...document.querySelectorAll("details[open]")].map((details) => details.id);
    for (const part of parts(page)) {
      const html = part.innerHTML;
      if (shown.get(part.id) !== html) byId(part.id).replaceChildren(...part.childNodes);
      shown.set(part.id, html);
    }
    for (const id of opened) byId(id)?.setAttribute("open", "");
    Object.assign(edition, page.getElementById("edition").dataset);
    document.title = page.title;
    addLocalTimes();
  }

  async function refresh() {
    if (fetching) return;
    fetching = true;
    const asked = latest, url = new URL(location.href), patience = new AbortController();
    url.searchParams.set("lang", document.documentElement.lang);
    url.searchParams.set("after", asked); // so that no cache answers with the page from before
    setTimeout(() => patience.abort(), 10000);
    try {
      const answer = await fetch(url, { cache: "no-cache", signal: patience.signal });
      if (!answer.ok) throw new Error(answer.statusText);
      swapIn(new DOMParser().parseFromString(await answer.text(), "text/html"));
      reached = true;
    } catch {
      reached = false;
    }
    fetching = false;
    showState();
    if (latest > asked) refresh();
  }

  function heard(event) {
    const data = JSON.parse(event.data), minute = data.time?.slice(0, 16) ?? "";
    const waitChanged = Boolean(data.assessing) !== (edition.assessing === "yes");
    latest = Number(event.lastEventId);
    streaming = true;
    clearTimeout(timer);
    timer = setTimeout(dropped, SILENCE_MS);
    showState();
    // A new minute moves the clock on, and shows which alerts have expired.
    if (!reached || waitChanged || latest > Number(edition.sequence) || minute > edition.minute) {
      setTimeout(refresh, Math.random() * SPREAD_MS);
    }
  }

  async function dropped() {
    source.close();
    clearTimeout(timer);
    const wait = streaming || !reached ? RETRY_MS : POLL_MS;
    streaming = false;
    await refresh();
    showState();
    timer = setTimeout(listen, wait * (0.3 + 0.7 * Math.random()));
  }

  function listen() {
    source = new EventSource(`${edition.stream}?status=actual,test,exercise`);
    source.addEventListener("product", heard);
    source.addEventListener("heartbeat", heard);
    source.addEventListener("error", dropped);
    timer = setTimeout(dropped, SILENCE_MS);
  }

  // A phone that wakes, or a page brought back from history, may be hours old.
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  addLocalTimes();
  listen();
})();
