// Sounds on every page of the console for a new alert or alarm, until someone silences it.
(() => {
  const [bar, reason, silence, blocked, trial] = ["sounding", "sounding-reason", "silence", "sound-blocked", "try-sound"]
    .map((id) => document.getElementById(id));
  const LOST_SECONDS = 20, STORED = "silenced";
  // Plain chimes, as [start in seconds, pitch in hertz]. They must stay far from the tones of SAME
  // and EAS (853, 960, 1050, 1562.5 and 2083.3 Hz), since a studio's microphone may hear them.
  const TUNES = {
    alert: { seconds: 1.6, notes: [[0, 440], [0.2, 554], [0.4, 659], [0.6, 554], [0.8, 659]] },
    alarm: { seconds: 3, notes: [[0, 587], [0.35, 440]] },
  };
  const audio = window.AudioContext ? new AudioContext() : null;
  let signals = [], heard = Date.now(), playing = null, silencedHere = [];

  function play(name, loop) {
    const { seconds, notes } = TUNES[name], rate = audio.sampleRate;
    const buffer = audio.createBuffer(1, seconds * rate, rate), samples = buffer.getChannelData(0);
    for (const [start, pitch] of notes) {
      for (let n = 0; n < 0.6 * rate; n++) {
        const t = n / rate, loudness = 0.6 * Math.min(1, 200 * t) * Math.exp(-8 * t);
        samples[Math.round(start * rate) + n] += loudness * Math.sin(2 * Math.PI * pitch * t);
      }
    }
    const source = new AudioBufferSourceNode(audio, { buffer, loop });
    source.connect(audio.destination);
    source.start();
    return source;
  }

  // This browser remembers too, so that silencing works for a viewer, and while the store is away.
  function silenced() {
    try {
      return new Set([...(JSON.parse(localStorage.getItem(STORED)) ?? []), ...silencedHere]);
    } catch {
      return new Set(silencedHere);
    }
  }

  function sounding() {
    const quiet = silenced();
    return signals.filter((signal) => !quiet.has(signal.key));
  }

  function show() {
    const [first, ...others] = sounding(), tune = first && (first.urgent ? "alert" : "alarm");
    const text = first ? first.text + (others.length ? ` (and ${others.length} more)` : "") : "";
    if (reason.textContent !== text) reason.textContent = text;
    bar.hidden = !first;
    if (!audio || tune === playing?.tune) return;
    playing?.source.stop();
    playing = tune && { tune, source: play(tune, true) };
  }

  async function ask(url, options) {
    const headers = { Accept: "application/json" };
    const response = await fetch(url, { ...options, headers, signal: AbortSignal.timeout(8000) });
    if (!response.ok) throw response;
    return response.json();
  }

  // A console that hears nothing would miss an alert, so that is a reason to sound too.
  async function poll() {
    let fault = "The console gets no fresh news from the gateway";
    try {
      const answer = await ask("/console/signals");
      signals = answer.signals;
      if (answer.fresh) heard = Date.now();
    } catch (error) {
      if (error.status === 401) fault = "Your session has ended; reload to log in";
    }
    signals = signals.filter((signal) => !signal.local);
    if (Date.now() - heard > 1000 * LOST_SECONDS) signals.push({ key: `lost ${heard}`, text: fault, local: true });
    show();
    setTimeout(poll, 1000);
  }

  silence.addEventListener("click", () => {
    const now = sounding(), shared = now.filter((signal) => !signal.local).map((signal) => signal.key);
    silencedHere = [...silenced(), ...now.map((signal) => signal.key)].slice(-2000);
    try {
      localStorage.setItem(STORED, JSON.stringify(silencedHere));
    } catch { /* This page remembers it all the same. */ }
    show();
    if (!shared.length || !document.body.classList.contains("may-operate")) return;
    const body = new URLSearchParams({ csrf: bar.dataset.csrf, keys: shared.join(" ") });
    ask("/console/actions/silence", { method: "POST", body }).catch(() => { /* Other screens go on sounding. */ });
  });

  // A browser keeps a page silent until someone has touched it.
  const showBlocked = () => { blocked.hidden = audio?.state === "running"; };
  for (const touch of ["click", "keydown"]) addEventListener(touch, () => audio?.resume());
  audio?.addEventListener("statechange", showBlocked);
  setTimeout(showBlocked, 1000);
  if (audio) {
    trial.hidden = false;
    trial.addEventListener("click", () => play("alarm", false));
  }
  // A browser does not put a hidden tab to sleep while it holds a lock.
  navigator.locks?.request("console", { mode: "shared" }, () => new Promise(() => {}));
  poll();
})();
