// Keeps the live screen up to date in place, so that focus, typing and open scripts are kept.
(() => {
  const [board, trouble, pulse, note] = ["board", "trouble", "pulse", "note"].map((id) => document.getElementById(id));
  const STALE_SECONDS = 20, title = document.title;
  let version = board.dataset.version, state = null, heard = performance.now(), fault = "", fading;

  // An element is reused only for one that means the same, so a button never changes its job.
  const key = (node) => [node.nodeName, ...["id", "action", "name"].map((a) => node.getAttribute?.(a))].join(" ");

  function morph(old, fresh) {
    const spare = new Map(), wanted = [...fresh.childNodes];
    for (const node of old.childNodes) spare.set(key(node), [...(spare.get(key(node)) ?? []), node]);
    const kept = wanted.map((node) => spare.get(key(node))?.shift());
    for (const nodes of spare.values()) nodes.forEach((node) => node.remove());
    let next = old.firstChild;
    wanted.forEach((node, n) => {
      if (kept[n]) update(kept[n], node);
      if (kept[n] && kept[n] === next) next = next.nextSibling;
      else old.insertBefore(kept[n] ?? node, next);
    });
  }

  function update(old, fresh) {
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.data !== fresh.data) old.data = fresh.data;
      return;
    }
    for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
      const value = fresh.getAttribute(name);
      if (name === "open" || name === "aria-busy" || value === old.getAttribute(name)) continue;
      if (value === null) old.removeAttribute(name);
      else old.setAttribute(name, value);
    }
    morph(old, fresh);
  }

  async function ask(url, options, seconds) {
    const headers = { Accept: "application/json" };
    const response = await fetch(url, { ...options, headers, signal: AbortSignal.timeout(1000 * seconds) });
    return { status: response.status, ...(await response.json()) };
  }

  async function refresh() {
    try {
      const answer = await ask(`/console/board?version=${version}`, {}, 8);
      if (answer.status !== 200) throw answer;
      if (answer.html !== null && !(state && answer.read_at < state.read_at)) {
        const fresh = document.createElement("template"), focused = document.activeElement;
        fresh.innerHTML = answer.html;
        morph(board, fresh.content);
        if (focused !== document.activeElement) focused.focus({ preventScroll: true });
        version = answer.version;
      }
      [state, heard, fault] = [answer, performance.now(), ""];
    } catch (error) {
      fault = error.status === 401 ? "your session has ended; reload to log in" : "the gateway does not answer";
    }
    judge();
  }

  function judge() {
    const clock = (seconds) => `${new Date(1000 * seconds).toISOString().slice(11, 19)} UTC`;
    const silence = (performance.now() - heard) / 1000, read = state?.age != null;
    const stale = (state && !read) || state?.behind || (state?.age ?? 0) + silence > STALE_SECONDS;
    let problem = "";
    if (fault || stale) problem = `STALE: ${fault || "no fresh reading has come"}`;
    if (state?.trouble && !fault) problem = `THE STORE IS AWAY: ${state.trouble}`;
    if (!state && !problem) return;
    const text = problem && `✗ ${problem}. What follows ${read ? `is from ${clock(state.read_at)}` : "may be old"}.`;
    if (trouble.textContent !== text) trouble.textContent = text;
    trouble.hidden = !problem;
    pulse.textContent = problem ? "Not live" : `● Live · ${clock(state.read_at + state.age + silence)}`;
    const alert = board.querySelector(".wait b, .banner:not(.clear, .office) b, .banner.evacuate b, .banner.stay-out b")?.textContent;
    document.title = problem ? `STALE · ${title}` : alert ? `▲ ${alert} · ${title}` : title;
  }

  function tell(done, text) {
    const line = Object.assign(document.createElement("p"), { className: done ? "done" : "mistake" });
    line.textContent = `${done ? "✓" : "✗"} ${text}`;
    note.className = "floats";
    note.replaceChildren(line);
    clearTimeout(fading);
    fading = setTimeout(() => note.replaceChildren(), done ? 6000 : 30000);
  }

  board.addEventListener("submit", async (event) => {
    const form = event.target;
    if (!form.hasAttribute("data-quick")) return;
    event.preventDefault();
    if (form.hasAttribute("aria-busy")) return;
    const body = new URLSearchParams(new FormData(form));
    if (event.submitter?.name) body.set(event.submitter.name, event.submitter.value);
    form.setAttribute("aria-busy", "true");
    try {
      const answer = await ask(form.getAttribute("action"), { method: "POST", body }, 30);
      tell(answer.status === 200, answer.message ?? `Not done: ${answer.error}`);
      if (answer.status === 200) form.reset();
    } catch {
      tell(false, "The gateway did not answer. Look whether it was done before you try again.");
    }
    await refresh();
    form.removeAttribute("aria-busy");
  });

  // What was done must not push what needs doing off the screen.
  if (note.querySelector(".done")) {
    note.className = "floats";
    fading = setTimeout(() => note.replaceChildren(), 15000);
  }
  setInterval(judge, 1000);
  (async function poll() {
    await refresh();
    setTimeout(poll, 1000);
  })();
})();
