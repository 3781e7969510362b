// Follows the session. Users' text reaches the page only as textContent, or as text on a canvas.
import { Traces, Trends, clock } from "./charts.js";
import { Ring } from "./ring.js";

const PATIENCE_MS = 2500; // for an answer, after which what is shown can no longer be trusted
const FRAME_MS = 33;
const KEPT_ENTRIES = 5000;
const SPANS_S = [120, 240, 420, 600, 900, 1500, 2400, 3600, 5400, 7200, 10800];
const LOG_LINES = 300;
const RETRY_MS = 1000;
const LEAD_TONES = { monitoring: "good", learning: "waiting", unwatched: "ended" }; // any other is a warning
const DISCONNECTED = {
  tone: "lost",
  title: "VIEW DISCONNECTED",
  detail: "This page has lost ischemon, and shows nothing new. Look at its terminal.",
};

class Refusal extends Error {}

const element = (id) => document.getElementById(id);

async function ask(path, options = {}) {
  const answer = await fetch(path, { signal: AbortSignal.timeout(4 * PATIENCE_MS), ...options });
  if (!answer.ok) throw new Refusal(answer.statusText);
  return answer.json();
}

const post = (path, body) => ask(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

function show(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

const description = await ask("description");
const rings = Object.fromEntries(Object.entries(description.rings).map(([name, shape]) => [name, new Ring(shape)]));
const traces = new Traces(element("traces"), description, rings);
const trends = new Trends(element("trends"), description, rings);
const labels = description.leads.map((lead) => {
  const label = element("lead").content.firstElementChild.cloneNode(true);
  label.querySelector("b").textContent = label.title = lead.name;
  return element("leads").appendChild(label);
});
show("name", description.name);
show("subtitle", description.subtitle);

let state = null;
let entries = [];
let answeredMs = performance.now();
let wallOffsetS = -Infinity; // the program's wall clock less the page's, from the answer that came soonest
let nAcknowledged = 0;
let alarmedLead = null;
let trendsDrawn = "";
let audio = null;
let beepedMs = 0;

const hasEnded = () => state?.headline.tone === "ended";

async function follow() {
  while (!hasEnded()) {
    const firsts = Object.entries(rings).map(([name, ring]) => `${name}=${ring.stop}`);
    try {
      state = await ask(`state?entries=${state?.n_entries ?? 0}&${firsts.join("&")}`);
    } catch {
      answeredMs = -Infinity;
      showState();
      await pause(RETRY_MS);
      continue;
    }
    answeredMs = performance.now();
    wallOffsetS = Math.max(wallOffsetS, state.wall_s - answeredMs / 1000);
    nAcknowledged = Math.max(nAcknowledged, state.n_acknowledged);
    for (const [name, ring] of Object.entries(rings)) ring.take(state.rows[name]);
    takeEntries(state.entries);
    showState();
  }
}

// Entries stay in the order of their times, though a gap or a note may be told after later events.
function takeEntries(news) {
  if (!news.length) return;
  for (const entry of news) {
    if (entry.event !== "note_removed") entries.push(entry);
    else {
      const at = entries.findLastIndex((each) => each.event === "note" && each.time_s === entry.time_s && each.text === entry.text);
      if (at >= 0) entries.splice(at, 1);
    }
  }
  entries = entries.sort((a, b) => a.time_s - b.time_s).slice(-KEPT_ENTRIES);
  // Lines that stay are not touched, so that a click on one is not lost.
  const lines = entries.slice(-LOG_LINES).reverse().map((entry) => (entry.line ??= logLine(entry)));
  const log = element("log");
  for (const line of [...log.children]) if (!lines.includes(line)) line.remove();
  lines.forEach((line, at) => log.children[at] === line || log.insertBefore(line, log.children[at] ?? null));
}

function logLine(entry) {
  const made = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const line = made("li", { className: entry.event });
  line.append(made("time", { textContent: clock(entry.time_s) }), made("span", { textContent: entry.text }));
  if (entry.event === "note") {
    const remove = made("button", { type: "button", textContent: "Remove" });
    remove.addEventListener("click", (event) => {
      if (event.detail <= 1) send("remove_note", { text: entry.text, time_s: entry.time_s }, "removed");
    });
    line.append(remove);
  }
  return line;
}

function showState() {
  const isConnected = hasEnded() || performance.now() - answeredMs < PATIENCE_MS;
  const headline = isConnected ? state?.headline : DISCONNECTED;
  if (!headline) return;
  element("headline").className = headline.tone;
  show("title", headline.title);
  show("detail", headline.detail);
  document.body.classList.toggle("stale", headline.tone === "lost" || hasEnded());
  for (const button of document.querySelectorAll("footer button")) button.disabled = hasEnded() || !state;
  showSound();
  if (!state) return;
  show("whereabouts", state.whereabouts);
  Object.assign(element("learnt"), { hidden: headline.tone !== "waiting" || state.learnt >= 1, value: state.learnt });
  show("clock", clock(state.time_s));
  show("rate", isConnected && state.rate_bpm !== null ? state.rate_bpm.toFixed(0) : "–");
  labels.forEach((label, number) => showLead(label, number, isConnected ? state.leads[number] : undefined));
  const note = entries.findLast((entry) => entry.event === "note");
  element("since").hidden = !note;
  if (note) {
    show("since-label", `Since ${note.text}`);
    show("since-time", clock(state.time_s - note.time_s));
  }
  const alarmTitle = showAlarm();
  document.title = `${alarmTitle ? `⚠ ${alarmTitle} · ` : ""}${headline.title} · ischemon`;
  if (state.n_alarms > nAcknowledged) beep(880, 1000);
  else if (headline.tone === "lost") beep(330, 3000);
  else if (state.lost_leads.length && !hasEnded()) beep(330, 30000);
  drawTrends();
}

function showLead(label, number, lead) {
  const [, st, status] = label.firstElementChild.children;
  const changeUv = lead?.st_change_uv ?? null;
  st.textContent = changeUv === null ? "" : `${Math.round(changeUv) < 0 ? "−" : "+"}${Math.abs(Math.round(changeUv))} µV`;
  st.title = "ST level, from its baseline";
  st.classList.toggle("beyond", Math.abs(changeUv) >= (lead?.least_st_uv ?? Infinity));
  const paced = lead?.paced && lead.status !== "paced" ? ", paced" : "";
  status.textContent = lead ? lead.status.replaceAll("_", " ") + paced : "–";
  status.className = `status ${lead ? (LEAD_TONES[lead.status] ?? "warning") : "ended"}`;
  label.classList.toggle("watched", ["monitoring", "learning"].includes(lead?.status ?? "learning"));
  label.classList.toggle("lost", state.lost_leads.includes(description.leads[number].name));
  label.classList.toggle("alarmed", state.alarms.some((alarm) => alarm.lead === description.leads[number].name));
}

// An alarm stays on the page while its episode is open, and after that until somebody has acknowledged it.
function showAlarm() {
  const [open] = state.alarms;
  const isUnseen = state.n_alarms > nAcknowledged;
  const last = entries.findLast((entry) => entry.event === "alarm_end");
  const title = open ? "ISCHEMIA ALARM" : isUnseen ? "There was an alarm" : "";
  element("alarm").hidden = !title;
  element("alarm").className = open ? (isUnseen ? "unseen" : "") : "over";
  element("acknowledge").hidden = !isUnseen;
  document.body.classList.toggle("alarming", Boolean(open));
  show("alarm-title", title);
  if (open) show("alarm-detail", `Since ${open.since}, in ${open.lead}: ${open.text}`);
  else if (last) show("alarm-detail", `From ${clock(last.from_s)} to ${clock(last.time_s)}. ${last.text}.`);
  if (open && open.lead !== alarmedLead) document.querySelector(".lead.alarmed")?.scrollIntoView({ block: "nearest" });
  alarmedLead = open?.lead;
  return title;
}

// A browser may keep a page silent until it is clicked, and does so again after a reload.
function showSound() {
  const isWanted = element("sound").checked;
  element("silenced").hidden = !isWanted || audio?.state === "running";
  show("sound-label", isWanted ? "Sound" : "Sound is off");
}

function allowSound() {
  if (!element("sound").checked) return;
  audio ??= new AudioContext();
  audio.resume().then(showSound);
}

// Without storage, sound starts off, and the label says so.
function stored(value) {
  try {
    if (value !== undefined) localStorage.setItem("sound", value);
    return localStorage.getItem("sound") === "true";
  } catch {
    return false;
  }
}

function drawTrends() {
  const { clientWidth, clientHeight } = element("trends");
  const wholeS = SPANS_S.find((seconds) => state.time_s - description.start_s < 0.97 * seconds) ?? rings.trend.rows;
  const spanS = Number(element("span").value) || wholeS;
  const picture = [Math.floor(state.time_s), rings.trend.stop, state.n_entries, spanS, clientWidth, clientHeight].join();
  if (picture === trendsDrawn || document.hidden) return;
  trendsDrawn = picture;
  const lastSampleS = description.start_s + rings.traces.stop / description.frames_hz;
  trends.draw(state.time_s, spanS, entries, state.alarms, state.headline.tone === "lost" ? lastSampleS : null);
}

// Frames come in bunches. The right edge follows them with a short time constant, so that the traces glide.
let [edge, drawnMs, tracesDrawn] = [0, 0, ""];
function drawTraces(nowMs) {
  requestAnimationFrame(drawTraces);
  if (nowMs - drawnMs < FRAME_MS) return;
  edge += (rings.traces.stop - edge) * Math.min((nowMs - drawnMs) / 250, 1);
  edge = Math.max(edge, rings.traces.stop - rings.traces.rows / 4);
  drawnMs = nowMs;
  const { clientWidth, clientHeight } = element("traces");
  const picture = [Math.round(edge), rings.beats.stop, clientWidth, clientHeight].join();
  if (picture !== tracesDrawn) traces.draw(Math.round(edge));
  tracesDrawn = picture;
}

function beep(hertz, everyMs) {
  if (!element("sound").checked || audio?.state !== "running" || performance.now() - beepedMs < everyMs) return;
  beepedMs = performance.now();
  const tone = new OscillatorNode(audio, { frequency: hertz });
  tone.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.25);
}

// A request that gets no answer may yet be carried out, so it is sent until one comes. The program takes it once.
async function send(path, body, done) {
  const tell = () => show("note-error", `Not ${done} yet: “${body.text}”. Waiting for ischemon.`);
  const waiting = setTimeout(tell, PATIENCE_MS);
  try {
    for (;;) {
      try {
        await post(path, body);
        show("note-error", "");
        return true;
      } catch (error) {
        if (error instanceof Refusal || hasEnded()) {
          show("note-error", `Not ${done}: “${body.text}”. ${error.message}.`);
          return false;
        }
        tell();
        await pause(RETRY_MS);
      }
    }
  } finally {
    clearTimeout(waiting);
  }
}

const note = (text) => send("note", { text, at_s: performance.now() / 1000 + wallOffsetS }, "noted");

for (const button of document.querySelectorAll("[data-note]")) {
  button.addEventListener("click", () => note(button.textContent));
}
element("notes").addEventListener("submit", async (event) => {
  event.preventDefault();
  const text = element("text").value;
  element("text").value = "";
  if (text.trim() && !(await note(text))) element("text").value ||= text;
});
element("acknowledge").addEventListener("click", () => {
  nAcknowledged = state.n_alarms;
  post("acknowledge", { n_alarms: nAcknowledged }).catch(() => {}); // at worst it flashes again after a reload
  showState();
});
element("sound").checked = stored();
element("sound").addEventListener("change", () => {
  stored(element("sound").checked);
  allowSound();
  audio?.resume().then(() => beep(660, 0));
  showSound();
});
for (const gesture of ["click", "keydown"]) document.addEventListener(gesture, allowSound);
allowSound();
element("span").addEventListener("change", showState);
setInterval(showState, 500);
requestAnimationFrame(drawTraces);
follow();
