// The 3D path and playback, on a plain canvas so that it works without WebGL. World is NED, body is FRD.
const [FLOOR, FENCE] = ["rgba(176,160,130,0.16)", "#9b59b6"];
const ROOM_M = 30; // a larger fence, or a farther floor, would shrink the path to a dot
const add = (a, b) => a.map((value, i) => value + b[i]);
const scaled = (a, k) => a.map((value) => value * k);
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const known = (point) => point.every((value) => value !== null);
const between = (a, b, k) => (known(a) && known(b) ? add(scaled(a, 1 - k), scaled(b, k)) : a);

function rotate([w, ...axis], vector) {
  const twist = scaled(cross(axis, vector), 2);
  return add(add(vector, scaled(twist, w)), cross(axis, twist));
}

// Rings and meridians of the envelope, in body axes.
function hullLines({ size: [length, width, height], centre }) {
  const point = (along, round) => add(centre, [
    (length / 2) * Math.cos(along),
    (width / 2) * Math.sin(along) * Math.cos(round),
    (height / 2) * Math.sin(along) * Math.sin(round),
  ]);
  const steps = (count, span) => Array.from({ length: count + 1 }, (_, i) => (i * span) / count);
  return [
    ...steps(8, Math.PI).slice(1, -1).map((along) => steps(32, 2 * Math.PI).map((round) => point(along, round))),
    ...steps(8, 2 * Math.PI).slice(1).map((round) => steps(24, Math.PI).map((along) => point(along, round))),
  ];
}

class Scene {
  constructor(data, chosen) {
    Object.assign(this, { data, hull: hullLines(data), azimuth: -1.05, elevation: 0.42, zoom: 1 });
    const box = document.getElementById("scene");
    box.hidden = false;
    this.canvas = box.querySelector("canvas");
    this.pen = this.canvas.getContext("2d");
    for (const id of ["play", "time", "speed", "view", "readout"]) this[id] = document.getElementById(id);
    const across = data.fence ? Math.max(...add(data.fence[1], scaled(data.fence[0], -1))) : Infinity;
    if (across <= ROOM_M) this.view.value = "fence";
    this.view.options[0].disabled = !data.fence;
    this.measure();
    this.listen();
    this.choose(chosen);
    this.time.value = this.time.max;
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  // The box round everything flown, with room for the hull, and a round step for the floor grid.
  measure() {
    const { tracks, size, floor, fence } = this.data;
    const points = tracks.flatMap((track) => [...track.position, ...track.reference]).filter(known);
    const room = [0.4 * size[0], 0.4 * size[0], 0.7 * size[2]];
    const edge = (pick, side) => room.map((margin, axis) =>
      points.reduce((best, point) => pick(best, point[axis]), points[0][axis]) + side * margin);
    [this.low, this.high] = [edge(Math.min, -1), edge(Math.max, 1)];
    if (this.view.value === "fence") {
      this.low = this.low.map((value, axis) => Math.min(value, fence[0][axis]));
      this.high = this.high.map((value, axis) => Math.max(value, axis < 2 ? fence[1][axis] : this.fenceBottom()));
    }
    this.onFloor = floor !== null && floor > this.low[2] - ROOM_M && floor < this.high[2] + ROOM_M;
    this.ground = this.onFloor ? floor : this.high[2];
    [this.low[2], this.high[2]] = [Math.min(this.low[2], this.ground), Math.max(this.high[2], this.ground)];
    const span = Math.max(...add(this.high, scaled(this.low, -1)).map((size, axis) => size / (axis === 2 ? 7 : 12)));
    const decade = 10 ** Math.floor(Math.log10(span));
    this.step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= span);
    for (const axis of [0, 1]) {
      this.low[axis] = Math.floor(this.low[axis] / this.step) * this.step;
      this.high[axis] = Math.ceil(this.high[axis] / this.step) * this.step;
    }
  }

  // What the fence has under the floor is of no interest, unless the airship was there.
  fenceBottom() {
    const { tracks, floor, fence } = this.data;
    const under = floor === null || tracks.some((track) => track.position.some((point) => point[2] > floor + 0.1));
    return under ? fence[1][2] : Math.min(fence[1][2], floor);
  }

  listen() {
    const { canvas } = this;
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      this.azimuth += event.movementX / 160;
      this.elevation = Math.max(0, Math.min(Math.PI / 2, this.elevation + event.movementY / 160));
      this.draw();
    };
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom = Math.max(0.3, Math.min(40, this.zoom * (event.deltaY < 0 ? 1.15 : 1 / 1.15)));
      this.draw();
    };
    this.time.oninput = () => this.draw();
    this.view.onchange = () => {
      this.measure();
      this.draw();
    };
    this.play.onclick = () => this.run(!this.playing);
  }

  run(playing) {
    this.playing = playing;
    this.play.textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.frame);
    if (!playing) return;
    const ended = () => this.time.valueAsNumber >= this.time.max - 1e-6;
    if (ended()) this.time.value = this.time.min;
    let before = null;
    const advance = (now) => {
      this.time.valueAsNumber += ((now - (before ?? now)) / 1000) * this.speed.value;
      before = now;
      this.draw();
      if (ended()) this.run(false);
      else this.frame = requestAnimationFrame(advance);
    };
    this.frame = requestAnimationFrame(advance);
  }

  choose(number) {
    this.track = this.data.tracks[number];
    Object.assign(this.time, { min: this.track.t[0], max: this.track.t.at(-1) });
    this.draw();
  }

  stateAt(t) {
    const { track } = this;
    const row = Math.max(0, track.t.findLastIndex((value) => value <= t));
    const next = Math.min(row + 1, track.t.length - 1);
    const k = next > row ? (t - track.t[row]) / (track.t[next] - track.t[row]) : 0;
    const mix = (name) => between(track[name][row], track[name][next], k);
    const [from, to] = [track.quaternion[row], track.quaternion[next]];
    const q = between(from, scaled(to, dot(from, to) < 0 ? -1 : 1), k);
    const quaternion = scaled(q, 1 / Math.sqrt(dot(q, q)));
    return { row, quaternion, position: mix("position"), reference: mix("reference"), thrust: mix("thrust"), tilt: mix("tilt") };
  }

  // An orthographic camera that fits the whole box, or the airship when following.
  aim(state, width, height) {
    const [ca, sa, ce, se] = [this.azimuth, this.elevation].flatMap((angle) => [Math.cos(angle), Math.sin(angle)]);
    const [right, down] = [[-sa, ca, 0], [-ca * se, -sa * se, ce]];
    const following = this.view.value === "follow";
    const middle = following ? state.position : between(this.low, this.high, 0.5);
    const size = following ? Array(3).fill(1.1 * this.data.size[0]) : add(this.high, scaled(this.low, -1));
    const extent = (axis) => dot(size, axis.map(Math.abs));
    const scale = this.zoom * Math.min((width - 70) / extent(right), (height - 24) / extent(down));
    const [x, y] = [width / 2 - scale * dot(middle, right), height / 2 - scale * dot(middle, down)];
    this.project = (point) => [x + scale * dot(point, right), y + scale * dot(point, down)];
  }

  line(points, color, width = 1, dash = []) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: color, lineWidth: width, lineJoin: "round", lineCap: "round" });
    pen.setLineDash(dash);
    pen.beginPath();
    let joined = false;
    for (const point of points) {
      if (known(point)) pen[joined ? "lineTo" : "moveTo"](...this.project(point));
      joined = known(point);
    }
    pen.stroke();
  }

  spot(point, color, radius) {
    this.pen.fillStyle = color;
    this.pen.beginPath();
    this.pen.arc(...this.project(point), radius, 0, 2 * Math.PI);
    this.pen.fill();
  }

  label(point, text) {
    Object.assign(this.pen, { fillStyle: "#5f6c7b", font: "11px system-ui, sans-serif", textAlign: "center" });
    const [x, y] = this.project(point);
    this.pen.fillText(text, x, y + 4);
  }

  drawFloor() {
    const { low, high, step, ground: floor, pen } = this;
    if (this.onFloor) {
      pen.fillStyle = FLOOR;
      pen.beginPath();
      for (const [x, y] of [[low, low], [high, low], [high, high], [low, high]]) pen.lineTo(...this.project([x[0], y[1], floor]));
      pen.fill();
    }
    for (const [axis, name] of [[0, "north"], [1, "east"]]) {
      const at = (value, across) => (axis ? [across, value, floor] : [value, across, floor]);
      const nearLow = (axis ? Math.cos(this.azimuth) : Math.sin(this.azimuth)) > 0;
      const edge = (out) => (nearLow ? low[1 - axis] - out * step : high[1 - axis] + out * step);
      for (let value = low[axis]; value < high[axis] + step / 2; value += step) {
        this.line([at(value, low[1 - axis]), at(value, high[1 - axis])], "#e2e7ed");
        this.label(at(value, edge(0.35)), String(Number(value.toFixed(4))));
      }
      this.label(at((low[axis] + high[axis]) / 2, edge(1.1)), `${name} (m)`);
    }
    const shadow = (point) => [point[0], point[1], floor];
    this.line(this.track.position.map(shadow), "#cfd6df", 1.5);
    return shadow;
  }

  drawFence() {
    const [[x0, y0, top], [x1, y1]] = this.data.fence;
    const ring = (z) => [[x0, y0, z], [x1, y0, z], [x1, y1, z], [x0, y1, z], [x0, y0, z]];
    const [upper, lower] = [ring(top), ring(this.fenceBottom())];
    for (const edge of [upper, lower, ...upper.slice(1).map((corner, i) => [corner, lower[i + 1]])]) this.line(edge, FENCE);
  }

  drawAirship({ position, quaternion, thrust, tilt }) {
    const world = (point) => add(position, rotate(quaternion, point));
    const { size: [length], centre, engines } = this.data;
    for (const ring of this.hull) this.line(ring.map(world), "rgba(31,111,181,0.28)");
    this.spot(world(add(centre, [length / 2, 0, 0])), "#1f6fb5", 3.5);
    engines.forEach((engine, i) => {
      this.line([position, world(engine.position)], "rgba(29,39,51,0.4)");
      this.spot(world(engine.position), "#1d2733", 3);
      if (thrust[i] === null || tilt[i] === null) return;
      // Cruising takes a few per cent of full thrust, so the length goes with its root.
      const reach = 0.5 * length * Math.sign(thrust[i]) * Math.sqrt(Math.abs(thrust[i]) / engine.max_thrust);
      const level = reach * Math.cos(tilt[i]);
      const push = [level * Math.cos(engine.azimuth), level * Math.sin(engine.azimuth), reach * Math.sin(tilt[i])];
      this.line([world(engine.position), world(add(engine.position, push))], "#ee8322", 3);
    });
    this.spot(position, "#d62f2f", 4);
  }

  drawKey() {
    const key = [["#1d2733", "reference"], ["#d62f2f", "flown"]];
    if (this.data.engines.length) key.push(["#ee8322", "thrust"]);
    if (this.onFloor) key.push(["#9c8c6e", "floor"]);
    if (this.data.fence) key.push([FENCE, this.view.value === "fence" ? "fence" : "fence, if in view"]);
    key.forEach(([color, name], i) => {
      Object.assign(this.pen, { fillStyle: color, textAlign: "left" });
      this.pen.fillRect(2, 9 + 16 * i, 14, 2);
      this.pen.fillText(name, 22, 14 + 16 * i);
    });
  }

  draw() {
    const { canvas, track } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    const t = this.time.valueAsNumber;
    const state = this.stateAt(t);
    this.aim(state, width, height);
    const shadow = this.drawFloor();
    if (this.data.fence) this.drawFence();
    for (const other of this.data.tracks) this.line(other.position, "rgba(110,135,165,0.4)");
    this.line([state.position, shadow(state.position)], "#b4bec9", 1, [2, 4]);
    this.line([...track.position.slice(0, state.row + 1), state.position], "#d62f2f", 2);
    this.line(track.reference, "#1d2733", 1, [5, 4]);
    this.drawAirship(state);
    let text = `t = ${t.toFixed(1)} s`;
    if (known(state.reference)) {
      this.spot(state.reference, "#1d2733", 3);
      text += `, ${Math.hypot(...add(state.reference, scaled(state.position, -1))).toFixed(3)} m from the reference`;
    }
    this.drawKey();
    this.readout.textContent = `${text}.`;
  }
}
