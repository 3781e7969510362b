// The two canvases. Each has a row for each lead, beside that lead's label.
const AXIS_PX = 22;
const RATE_PX = 54;
const LABELS_PX = 52; // left of the curves
const TRACE_S = 8; // on the core's clock
const NARROW_PX = 420; // a narrower chart shows half of that, and a shorter key
const INVALID = -32768;
const FULL_SCALE = 32767;
const [TIME, RATE, COVERAGE, FIRST_LEAD] = [0, 1, 2, 3]; // columns of the trend; each lead has ST, baseline, threshold
const [BEAT_LEAD, BEAT_TIME, BEAT_NORMAL, FIRST_MARK] = [0, 1, 2, 3];
const COLOURS = {
  ink: "#e8edf4", muted: "#97a3b4", line: "#2a3341", grid: "#1f2733", panel: "#161c25", trace: "#dfe8f3",
  band: "#3ecf8e30", baseline: "#3ecf8e90", learning: "#6cb2ff18", blind: "#ffb93838", episode: "#ff5c5230",
  alarm: "#ff5c52", warning: "#ffb938", note: "#d9b8ff", shift: "#6cb2ff",
};
const WAVE_COLOURS = ["#3ecf8e", "#56b4e9", "#f09ad0"]; // P, QRS and T

export function clock(seconds) {
  const whole = Math.floor(Math.max(seconds, 0));
  const two = (n) => String(n).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`}:${two(whole % 60)}`;
}

// The greatest of 1, 2, 5, 10 ... times a power of ten that is at most `value`.
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((digit) => digit * power <= value * 1.0001);
}

class Chart {
  constructor(canvas, description, rings) {
    Object.assign(this, { canvas, description, rings, pen: canvas.getContext("2d") });
  }

  clear() {
    const { canvas, pen } = this;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const [width, height] = [this.width, this.height].map((px) => Math.round(px * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) [canvas.width, canvas.height] = [width, height];
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.font = "11px system-ui, sans-serif";
    pen.textBaseline = "middle";
    pen.lineJoin = "round";
    this.leadsPx = this.height - AXIS_PX - RATE_PX;
    this.rowPx = this.leadsPx / this.description.leads.length;
  }

  box(colour, x, y, width, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
  }

  text(colour, text, x, y, align = "left") {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(text, x, y);
  }

  // A line through (x(i), y(i)), broken where y is NaN. Of the points in one pixel column it keeps the extremes.
  line(colour, width, first, stop, x, y) {
    const { pen } = this;
    const [least, most] = [{ y: 0, first: true }, { y: 0 }];
    let [column, isDown] = [NaN, false];
    const drawColumn = () => {
      if (Number.isNaN(column)) return;
      if (isDown) pen.lineTo(column, least.first ? least.y : most.y);
      else pen.moveTo(column - 0.5, least.first ? least.y : most.y);
      pen.lineTo(column, least.first ? most.y : least.y);
      [column, isDown] = [NaN, true];
    };
    pen.beginPath();
    for (let i = first; i < stop; i++) {
      const [across, down] = [x(i), y(i)];
      if (Number.isNaN(down) || across >= column + 1) drawColumn();
      if (Number.isNaN(down)) isDown = false;
      else if (Number.isNaN(column)) column = across, least.y = most.y = down;
      else if (down < least.y) least.y = down, least.first = false;
      else if (down > most.y) most.y = down, least.first = true;
    }
    drawColumn();
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.stroke();
  }

  timeAxis(x, startS, endS, stepS, bottom, label) {
    for (let tick = Math.ceil(Math.max(startS, 0) / stepS); tick * stepS <= endS; tick++) {
      const across = Math.round(x(tick * stepS));
      this.box(COLOURS.grid, across, 0, 1, bottom);
      if (across > 14 && across < this.width - 14) {
        this.text(COLOURS.muted, label(tick * stepS), across, bottom + AXIS_PX / 2, "center");
      }
    }
  }
}

export class Traces extends Chart {
  ranges = []; // of each lead, in adu; they change seldom, so that the eye can compare beats

  // `stop` is the frame at the right edge.
  draw(stop) {
    this.clear();
    const { frames_hz: hz, start_s: startS, time_scale: timeScale, leads } = this.description;
    const { traces } = this.rings;
    const count = (TRACE_S / timeScale / (this.width < NARROW_PX ? 2 : 1)) * hz;
    const x = (frame) => this.width * (1 - (stop - frame) / count);
    const xAt = (timeS) => x((timeS - startS) * hz);
    const label = (timeS) => (Number.isInteger(timeS) ? clock(timeS) : "");
    this.timeAxis(xAt, startS + (stop - count) / hz, startS + stop / hz, 1 / timeScale, this.leadsPx, label);
    const [first, last] = [Math.max(Math.ceil(stop - count), traces.first), Math.min(Math.floor(stop), traces.stop)];
    leads.forEach((lead, number) => {
      const top = number * this.rowPx;
      this.box(COLOURS.line, 0, top + this.rowPx - 1, this.width, 1);
      const { middle, span, clips } = this.range(number, first, last, lead.uv_per_adu);
      const y = (frame) => {
        const adu = frame >= first && frame < last ? traces.at(frame, number) : INVALID;
        return adu === INVALID ? NaN : top + this.rowPx * (0.5 - (adu - middle) / span);
      };
      this.line(COLOURS.trace, 1.2, first, last, x, y);
      this.marks(number, xAt, (timeS) => y(Math.round((timeS - startS) * hz)));
      const barUv = roundDown(0.6 * span * lead.uv_per_adu);
      const barPx = (this.rowPx * barUv) / lead.uv_per_adu / span;
      this.box(COLOURS.panel, 0, top, LABELS_PX, this.rowPx - 1);
      this.box(COLOURS.muted, LABELS_PX - 4, top + (this.rowPx - barPx) / 2, 2, barPx);
      this.text(COLOURS.muted, `${barUv / 1000} mV`, LABELS_PX - 8, top + this.rowPx / 2, "right");
      if (clips) this.text(COLOURS.warning, "CLIPPING", LABELS_PX + 4, top + 9);
    });
    this.key();
  }

  range(number, first, stop, uvPerAdu) {
    let [least, most] = [Infinity, -Infinity];
    for (let frame = first; frame < stop; frame++) {
      const adu = this.rings.traces.at(frame, number);
      if (adu === INVALID) continue;
      if (adu < least) least = adu;
      if (adu > most) most = adu;
    }
    const needed = Math.max(most - least, 400 / uvPerAdu);
    let range = this.ranges[number] ?? { middle: 0, span: needed };
    const overflows = most > range.middle + range.span / 2 || least < range.middle - range.span / 2;
    if (least <= most && (overflows || needed < range.span / 2)) range = { middle: (least + most) / 2, span: 1.3 * needed };
    this.ranges[number] = range;
    return { ...range, clips: most === FULL_SCALE || least === -FULL_SCALE };
  }

  marks(number, x, y) {
    const { beats } = this.rings;
    for (let row = beats.first; row < beats.stop; row++) {
      if (beats.at(row, BEAT_LEAD) !== number) continue;
      for (let mark = 0; mark < beats.width - FIRST_MARK; mark++) {
        const timeS = beats.at(row, FIRST_MARK + mark);
        this.mark(mark, x(timeS), y(timeS));
      }
      const across = x(beats.at(row, BEAT_TIME));
      if (number === 0 && across > LABELS_PX) {
        const isNormal = beats.at(row, BEAT_NORMAL);
        this.box(isNormal ? COLOURS.muted : COLOURS.warning, across - 1, this.leadsPx, isNormal ? 1 : 3, 5);
      }
    }
  }

  // Marks count through the onset, peak and end of P, QRS and T.
  mark(mark, x, y) {
    if (Number.isNaN(x + y)) return;
    const [colour, size] = [WAVE_COLOURS[Math.floor(mark / 3)], this.rowPx > 80 ? 5 : 3];
    if (mark % 3 !== 1) return this.box(colour, x - 0.75, y - size, 1.5, 2 * size);
    this.pen.beginPath();
    this.pen.arc(x, y, size / 2 + 0.5, 0, 2 * Math.PI);
    this.pen.fillStyle = colour;
    this.pen.fill();
  }

  key() {
    const y = this.height - RATE_PX / 2 - 2;
    ["P", "QRS", "T"].forEach((wave, number) => {
      const x = 50 + 66 * number;
      [0, 1, 2].forEach((part) => this.mark(3 * number + part, x + 8 * part, y));
      this.text(COLOURS.muted, wave, x + 24, y);
    });
    const [left, top] = this.width < NARROW_PX ? [50, y + 15] : [250, y];
    this.box(COLOURS.warning, left, top - 3, 3, 6);
    this.text(COLOURS.muted, "beat that is not normal", left + 9, top);
    this.text(COLOURS.muted, "Heart rate (bpm)", this.width, this.leadsPx + AXIS_PX + 8, "right");
  }
}

export class Trends extends Chart {
  // `silentFromS` is when the samples stopped, if they have.
  draw(nowS, spanS, entries, alarms, silentFromS) {
    this.clear();
    const { trend } = this.rings;
    const startS = Math.max(nowS - 0.97 * spanS, this.description.start_s);
    const xAt = (timeS) => LABELS_PX + ((this.width - LABELS_PX) * (Math.max(timeS, startS) - startS)) / spanS;
    let first = trend.stop;
    while (first > trend.first && trend.at(first - 1, TIME) >= startS) first--;
    const bottom = this.height - AXIS_PX;
    const shade = (colour, fromS, toS) => {
      if (toS >= startS) this.box(colour, xAt(fromS), 0, Math.max(xAt(toS) - xAt(fromS), 2), bottom);
    };
    const stepS = [30, 60, 120, 300, 600, 1800, 3600].find((seconds) => (this.width * seconds) / spanS > 70) ?? 7200;
    this.timeAxis(xAt, startS, startS + spanS, stepS, bottom, clock);

    for (let row = first, from = first; row < trend.stop; row++) {
      const coverage = trend.at(row, COVERAGE);
      if (row + 1 < trend.stop && trend.at(row + 1, COVERAGE) === coverage) continue;
      if (coverage) shade(coverage === 1 ? COLOURS.learning : COLOURS.blind, trend.at(from, TIME) - 1, trend.at(row, TIME));
      from = row + 1;
    }
    if (silentFromS !== null) shade(COLOURS.blind, silentFromS, nowS);
    for (const alarm of alarms) shade(COLOURS.episode, alarm.time_s, nowS);
    for (const entry of entries) if (entry.event === "alarm_end") shade(COLOURS.episode, entry.from_s, entry.time_s);

    const x = (row) => xAt(trend.at(row, TIME));
    this.description.leads.forEach((_, number) => this.stRow(number, first, x));
    const rate = (row) => trend.at(row, RATE);
    const y = this.scale(this.leadsPx, RATE_PX, first, [rate], 20);
    this.line(COLOURS.ink, 1.3, first, trend.stop, x, (row) => y(rate(row)));
    this.events(entries.filter((entry) => entry.time_s >= startS), xAt, bottom);
  }

  stRow(number, first, x) {
    const { trend } = this.rings;
    const [st, baseline, least] = [0, 1, 2].map((column) => (row) => trend.at(row, FIRST_LEAD + 3 * number + column));
    const [lower, upper] = [-1, 1].map((sign) => (row) => baseline(row) + sign * least(row));
    const y = this.scale(number * this.rowPx, this.rowPx, first, [st, lower, upper], 200);
    for (let row = first, drawn = 0; row < trend.stop; row++) {
      const [left, right] = [Math.max(drawn, Math.round(x(Math.max(row - 1, first)))), Math.round(x(row))];
      if (right <= left || Number.isNaN(upper(row))) continue;
      this.box(COLOURS.band, left, y(upper(row)), right - left, y(lower(row)) - y(upper(row)));
      drawn = right;
    }
    this.line(COLOURS.baseline, 1, first, trend.stop, x, (row) => y(baseline(row)));
    this.line(COLOURS.ink, 1.6, first, trend.stop, x, (row) => y(st(row)));
    const beyond = (row) => (Math.abs(st(row) - baseline(row)) >= least(row) ? y(st(row)) : NaN);
    this.line(COLOURS.alarm, 2, first, trend.stop, x, beyond);
  }

  // Draws a row's labels, and gives the height of a value in it.
  scale(top, height, first, series, leastSpan) {
    let [least, most] = [Infinity, -Infinity];
    for (const value of series) {
      for (let row = first; row < this.rings.trend.stop; row++) {
        const now = value(row);
        if (now < least) least = now;
        if (now > most) most = now;
      }
    }
    const [middle, span] = [(least + most) / 2, 1.2 * Math.max(most - least, leastSpan)];
    const y = (value) => top + height * (0.5 - (value - middle) / span);
    this.box(COLOURS.line, LABELS_PX, top + height - 1, this.width, 1);
    if (least > most) return y;
    const step = roundDown(span * Math.min(Math.max(45 / height, 0.2), 0.75));
    for (let tick = Math.ceil((middle - span / 2) / step) * step; tick < middle + span / 2; tick += step) {
      if (y(tick) > top + 5 && y(tick) < top + height - 5) this.text(COLOURS.muted, tick + 0, LABELS_PX - 6, y(tick), "right");
    }
    return y;
  }

  events(entries, x, bottom) {
    const colours = { note: COLOURS.note, alarm: COLOURS.alarm, gap: COLOURS.warning, shift: COLOURS.shift };
    const ends = [0, 0, 0]; // of the labels in each of three lines
    for (const entry of entries.filter((each) => each.event in colours)) {
      const [across, colour] = [x(entry.time_s), colours[entry.event]];
      const number = this.description.leads.findIndex((lead) => lead.name === entry.lead);
      if (entry.event === "shift") this.box(colour, across, number * this.rowPx, 1.5, this.rowPx);
      else this.box(colour, across, 0, 1.5, bottom);
      if (entry.event === "alarm") continue; // its shading says enough
      const label = entry.event === "note" ? entry.text.slice(0, 24) : entry.event;
      const width = this.pen.measureText(label).width + 6;
      const left = across + width < this.width ? across + 2 : across - width;
      const line = ends.findIndex((end) => end < left);
      if (line < 0) continue;
      ends[line] = left + width;
      this.box(`${COLOURS.panel}d0`, left, 14 * line, width, 14);
      this.text(colour, label, left + 3, 14 * line + 7);
    }
  }
}
