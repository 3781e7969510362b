// The median beats of any moment, laid over the baseline's. review.py packs them.
(async () => {
  const review = JSON.parse(document.getElementById("beats").textContent);
  const { leads, colours, span_s, start_s, n_spans, time_ms } = review;
  const box = document.getElementById("review"), part = (name) => box.querySelector(`[name=${name}]`);
  const panels = [...box.querySelectorAll(".beat")], trend = box.querySelector(".plot[data-figure]");
  const SYMBOLS = ["triangle-right", "circle", "triangle-left"], PARTS = ["onset", "peak", "end"], INVALID = -32768;

  async function inflated(text) {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
  }
  const samples = new Int16Array(await inflated(review.differences));
  for (let i = 1; i < samples.length; i++) samples[i] += samples[i - 1];
  const values = new Float32Array(await inflated(review.values));

  function beatAt(span, lead) {
    const row = span * leads.length + lead;
    const beat = Object.fromEntries(review.fields.map((name, i) => [name, values[row * review.fields.length + i]]));
    const counts = samples.subarray(row * time_ms.length, (row + 1) * time_ms.length);
    beat.mv = Array.from(counts, (count) => (count === INVALID ? NaN : (count * review.step_uv) / 1000));
    beat.shift_ms ||= 0;
    return beat.n_beats > 0 ? beat : null;
  }

  function heightAt(beat, ms) {
    const place = (ms - time_ms[0]) / (time_ms[1] - time_ms[0]), i = Math.floor(place);
    return beat.mv[i] + (place - i) * (beat.mv[i + 1] - beat.mv[i]);
  }

  function traces(beat, isBaseline) {
    const x = (...ms) => ms.map((each) => each + beat.shift_ms), st_ms = beat.qrs_end_s + review.st_delay_ms;
    const color = isBaseline ? colours.baseline : colours.beat, stColour = isBaseline ? color : colours.st;
    const dots = (name, ms, y, marker, more) => ({ name, mode: "markers", x: x(...ms), y, marker, ...more });
    const signal = { name: isBaseline ? review.baseline : "beat", mode: "lines", x: x(...time_ms), y: beat.mv };
    const st = dots("ST point", [st_ms, st_ms], [0, beat.st_uv / 1000], { color: stColour, symbol: "diamond", size: [0, 9] });
    const found = [
      { ...signal, line: { color, width: isBaseline ? 2.4 : 1.4 } },
      { ...st, mode: "lines+markers", line: { color: stColour, width: 1.4 } },
    ];
    if (isBaseline) return found;
    const j_mv = heightAt(beat, beat.qrs_end_s), qrs = review.waves.QRS.colour;
    found.push(
      dots("knot", [beat.knot_s], [0], { color: colours.line, symbol: "square", size: 7 }),
      dots("QRS ends", [beat.first_j, beat.last_j], [j_mv, j_mv], {}, { mode: "lines", line: { color: qrs, width: 2 } }),
    );
    for (const [wave, { colour, marks }] of Object.entries(review.waves)) {
      const ms = marks.map((mark) => beat[mark]), marker = { color: colour, symbol: SYMBOLS, size: 10 };
      found.push(dots(wave, ms, ms.map((each) => heightAt(beat, each)), marker, { text: PARTS }));
    }
    return found;
  }

  const signed = (uv) => `${Math.round(uv) < 0 ? "−" : "+"}${Math.abs(Math.round(uv)).toLocaleString("en")}`;

  function caption(beat, baseline) {
    if (!beat) return ["", "No beats in this span."];
    const rest = Number.isFinite(baseline?.st_uv) ? ` (${review.baseline} ${signed(baseline.st_uv)})` : "";
    const unused = beat.usable ? "" : ", which the monitor could not use";
    const median = `${beat.n_beats} of ${beat.n_all} beats, ${review.kinds[beat.kind]}${unused}`;
    if (Number.isNaN(beat.st_uv)) return ["no ST", median];
    return [`ST ${signed(beat.st_uv)} µV${rest}`, `${median}: ST ${signed(beat.least_st_uv)} to ${signed(beat.most_st_uv)}`];
  }

  const span = () => part("slider").valueAsNumber, from = () => start_s + span() * span_s;

  function drawCursor() {
    if (!trend.data) return;
    const cursor = { type: "rect", yref: "paper", x0: from(), x1: from() + span_s, y0: 0, y1: 1, fillcolor: "#1c253030" };
    const shapes = [...figures[trend.dataset.figure].layout.shapes, { ...cursor, line: { color: colours.beat, width: 1 } }];
    Plotly.relayout(trend, { shapes });
  }

  function drawBeats() {
    part("span").value = `${clock(from())} to ${clock(from() + span_s)} (${from()} to ${from() + span_s} s)`;
    panels.forEach((panel, place) => {
      const lead = Number(part("leads").value) + place, plot = panel.querySelector(".plot");
      panel.style.visibility = lead < leads.length ? "" : "hidden";
      if (lead >= leads.length) return;
      const beat = beatAt(span(), lead), baseline = beatAt(n_spans, lead);
      const texts = [leads[lead], ...caption(beat, baseline)];
      panel.querySelectorAll("h3, span, p").forEach((node, i) => (node.textContent = texts[i]));
      const layout = structuredClone(review.layout);
      layout.xaxis.range = [time_ms[0], time_ms.at(-1)];
      layout.uirevision = lead + 1; // a zoom stays while the moment changes
      Plotly.react(plot, [...(baseline ? traces(baseline, true) : []), ...(beat ? traces(beat) : [])], layout, config);
    });
    drawCursor();
    box.dataset.shown = from();
  }

  function goTo(time_s, lead = -1) {
    part("slider").value = Math.floor((time_s - start_s) / span_s);
    if (lead >= 0) part("leads").value = lead - (lead % panels.length);
    drawBeats();
  }

  for (let first = 0; first < leads.length; first += panels.length) {
    part("leads").add(new Option(leads.slice(first, first + panels.length).join(", "), first));
  }
  part("leads").hidden = leads.length <= panels.length;
  part("slider").max = n_spans - 1;
  part("slider").oninput = part("leads").onchange = drawBeats;
  part("earlier").onclick = () => goTo(from() - span_s);
  part("later").onclick = () => goTo(from() + span_s);
  part("time").onchange = ({ target }) => {
    const typed = target.value.trim().replace(/\s*s$/, "").replace(/,(?=\d{3}\b)/g, "");
    const time_s = typed.split(":").reduce((sum, each) => 60 * sum + Number(each), 0);
    const isInside = time_s >= start_s && time_s <= start_s + n_spans * span_s;
    target.setCustomValidity(isInside ? "" : `Give seconds or m:ss, up to ${clock(start_s + n_spans * span_s)}.`);
    if (target.reportValidity() && typed) goTo(time_s);
  };
  for (const link of all("a[data-time]")) {
    link.addEventListener("click", () => {
      goTo(Number(link.dataset.time), leads.indexOf(link.dataset.lead));
      setTimeout(() => part("slider").focus({ preventScroll: true })); // for the arrow keys
    });
  }
  // plotly tells only of clicks near a point, and covers the page while the button is down.
  let pressed = null;
  addEventListener("pointerdown", (event) => (pressed = event.target.matches(".nsewdrag") ? event : null), true);
  addEventListener("pointerup", (event) => {
    const plot = pressed?.target.closest(".plot");
    if (!plot?.layout.meta?.is_time || Math.hypot(event.x - pressed.x, event.y - pressed.y) > 3) return;
    const area = pressed.target.getBoundingClientRect(), [first, last] = plot.layout.xaxis.range;
    const time_s = first + ((event.x - area.left) / area.width) * (last - first);
    setTimeout(() => goTo(time_s));
  }, true);
  trend.addEventListener("drawn", drawCursor);
  goTo(review.opens_at_s);
})();
