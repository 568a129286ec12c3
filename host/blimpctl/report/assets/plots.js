// Builds the sections. A plot is drawn when it comes near the window, so that the page opens at once.
const PALETTE = ["#1f6fb5", "#ee8322", "#2e9e6b", "#9b59b6", "#d6336c", "#17a2b8", "#8d6e4f", "#6b7785"];
const STYLES = { first: PALETTE[0], second: PALETTE[1], guide: "#8793a1", points: "#d62f2f" };
const MODES = { TRACK: "#cfe3f6", HOLD: "#d3eedd", MANUAL: "#e6d9f2", RETURN: "#fbdcb4", LAND: "#f6ecb5", DISARMED: "#e2e7ed" };
const ALARM = "#f6c4c4";
const STRIP = 0.91; // the share of a plot's height that is below the strip of modes

async function unpack(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// Plotly reads tags in names, and names come from users' files.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function traces(data, plot) {
  const onTop = (line) => Number(line.style === "overlay" && line.flight === data.chosen);
  return plot.lines
    .filter((line) => line.flight === null || line.flight === data.chosen || line.style === "overlay")
    .sort((a, b) => onTop(a) - onTop(b))
    .map((line) => {
      const faint = line.style === "overlay" && !onTop(line);
      const color = faint ? "rgba(110,135,165,0.45)"
        : line.style === "overlay" ? STYLES.points
        : STYLES[line.style] ?? PALETTE[line.style % PALETTE.length];
      return {
        x: data.axes[line.x], y: line.y, name: plain(line.name),
        mode: line.style === "points" ? "markers" : "lines",
        marker: { color, size: 8 },
        line: { color, width: faint ? 1 : 1.5, dash: line.style === "guide" ? "dash" : "solid" },
        showlegend: line.style !== "overlay" && line.name !== "δ",
      };
    });
}

// The strip of modes, and a line and a mark for each event. The marks have an axis of their own in the strip.
function annotate(timeline, [from, to], shown, layout) {
  layout.yaxis.domain = [0, STRIP];
  layout.yaxis2 = { domain: [STRIP, 1], range: [0, 1], visible: false, fixedrange: true };
  layout.xaxis.range = [from, to];
  layout.annotations = [];
  const tall = { yref: "paper", y0: 0, y1: 1, layer: "below" };
  for (const [start, end, mode] of timeline.bands) {
    const [x0, x1] = [Math.max(start, from), Math.min(end, to)];
    if (x1 <= x0) continue;
    const band = { ...tall, type: "rect", x0, x1, fillcolor: MODES[mode] ?? ALARM, line: { width: 0 } };
    layout.shapes.push({ ...band, y0: STRIP });
    if (mode !== "TRACK" && mode !== "HOLD") layout.shapes.push({ ...band, y1: STRIP, opacity: 0.3 });
    if (x1 - x0 < 0.017 * mode.length * (to - from)) continue;
    const middle = { x: (x0 + x1) / 2, y: (1 + STRIP) / 2, yref: "paper", yanchor: "middle" };
    layout.annotations.push({ ...middle, text: mode, showarrow: false, font: { size: 9 } });
  }
  const colors = timeline.events.map(([, , alarm]) => (alarm ? STYLES.points : STYLES.guide));
  timeline.events.forEach(([t], i) => {
    layout.shapes.push({ ...tall, type: "line", x0: t, x1: t, line: { color: colors[i], width: 1, dash: "dot" } });
  });
  shown.push({
    x: timeline.events.map(([t]) => t), y: colors.map(() => 0.5), yaxis: "y2", mode: "markers", showlegend: false,
    marker: { color: colors, size: 7, symbol: "triangle-down" },
    hoverinfo: "text", hovertext: timeline.events.map(([t, text]) => `${t.toFixed(1)} s: ${plain(text)}`),
  });
}

function draw(data, view) {
  const { plot, node, section } = view;
  const shown = traces(data, plot);
  const legend = shown.filter((trace) => trace.showlegend).length > 1;
  const axis = { gridcolor: "#edf0f4", zerolinecolor: "#c6ced8", automargin: true, exponentformat: "power" };
  const end = Math.max(...shown.map((trace) => trace.x.at(-1)));
  const shade = { type: "rect", x0: plot.shade_from, x1: end, yref: "paper", y0: 0, y1: 1 };
  const range = plot.x_title === "time (s)" ? section.range : null;
  const zoom = range ? { range: [...section.range] } : {};
  const layout = {
    margin: { l: 48, r: 12, t: legend ? 26 : 10, b: 38 },
    font: { family: "system-ui, sans-serif", size: 11, color: "#5f6c7b" },
    xaxis: { ...axis, ...zoom, title: { text: plain(plot.x_title), standoff: 4 } },
    yaxis: { ...axis, type: plot.log ? "log" : "linear", ...fitHeight(shown, range, plot.log) },
    showlegend: legend,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    shapes: plot.shade_from === null ? [] : [{ ...shade, fillcolor: "#eef5fc", line: { width: 0 }, layer: "below" }],
  };
  const timeline = plot.x_title === "time (s)" ? data.timelines[data.chosen] : null;
  if (timeline?.bands.length) annotate(timeline, section.range ?? timeline.span, shown, layout);
  view.stale = false;
  return Plotly.react(node, shown, layout, { responsive: true, displayModeBar: false, doubleClick: "autosize" });
}

// Zooming in time rescales the height, or the settled error would stay a flat line under the transient.
function fitHeight(shown, range, log) {
  if (!range || log) return {};
  let low = Infinity, high = -Infinity;
  for (const { x, y } of shown) {
    y.forEach((value, i) => {
      if (value === null || x[i] < range[0] || x[i] > range[1]) return;
      low = Math.min(low, value);
      high = Math.max(high, value);
    });
  }
  return low < high ? { range: [low - 0.06 * (high - low), high + 0.06 * (high - low)] } : {};
}

function buildSections(data, refresh) {
  const views = [];
  data.sections.forEach((section, number) => {
    const id = `section-${number}`;
    const box = element(document.getElementById("sections"), "section", { id });
    element(document.getElementById("links"), "a", { href: `#${id}`, textContent: section.title });
    element(box, "h2", { textContent: section.title });
    const note = element(box, "p", { className: "note", textContent: `${section.note} ` });
    const from = section.plots[0]?.shade_from ?? null;
    if (from !== null) {
      const end = Math.max(...section.plots[0].lines.map((line) => data.axes[line.x].at(-1)));
      section.button = element(note, "button", { textContent: "Zoom to the scored time" });
      section.button.onclick = () => refresh(section, section.range ? null : [from, end]);
    }
    const grid = element(box, "div", { className: "grid" });
    grid.style.setProperty("--columns", section.columns);
    for (const plot of section.plots) {
      const card = element(grid, "div", { className: "card" });
      element(card, "span", { className: "source", textContent: plot.source });
      element(card, "h3", { textContent: plot.title });
      views.push({ section, plot, node: element(card, "div", { className: "plot" }), stale: true });
    }
  });
  return views;
}

async function show(data, view, refresh) {
  if (!view.stale) return;
  await draw(data, view);
  if (view.linked || view.plot.x_title !== "time (s)") return;
  view.linked = true;
  view.node.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) refresh(view.section, null);
    else if ("xaxis.range[0]" in change) refresh(view.section, [change["xaxis.range[0]"], change["xaxis.range[1]"]]);
  });
}

async function main() {
  const data = JSON.parse(await unpack("data"));
  const scene = data.scene && new Scene(data.scene, data.chosen);
  // The plots of a flight share one clock, so they zoom together.
  const refresh = (origin, range) => {
    const zoomed = !origin ? [] : data.timelines.length ? data.sections : [origin];
    for (const section of zoomed) {
      section.range = range;
      if (section.button) section.button.textContent = range ? "Show the whole flight" : "Zoom to the scored time";
    }
    for (const view of views) view.stale ||= !origin || zoomed.includes(view.section);
    for (const view of views) if (view.near) show(data, view, refresh);
  };
  const views = buildSections(data, refresh);
  element(document.head, "script", { textContent: await unpack("plotly") });

  const watcher = new IntersectionObserver((entries) => {
    for (const entry of entries) {
      const view = views.find(({ node }) => node === entry.target);
      view.near = entry.isIntersecting;
      if (view.near) show(data, view, refresh);
    }
  }, { rootMargin: "400px" });
  for (const view of views) watcher.observe(view.node);
  addEventListener("beforeprint", () => views.forEach((view) => show(data, view, refresh)));

  const chooser = document.getElementById("flight");
  for (const name of data.flights) element(chooser, "option", { textContent: name });
  Object.assign(chooser, { hidden: data.flights.length < 2, selectedIndex: data.chosen });
  chooser.onchange = () => {
    data.chosen = chooser.selectedIndex;
    scene?.choose(data.chosen);
    refresh();
  };
  for (const button of document.querySelectorAll("[data-shows]")) {
    button.onclick = () => {
      const [flight, from, to] = JSON.parse(button.dataset.shows);
      const margin = Math.max(2, 0.05 * (to - from));
      chooser.selectedIndex = flight;
      chooser.onchange();
      refresh(data.sections[0], [from - margin, to + margin]);
      document.getElementById("sections").scrollIntoView({ behavior: "smooth" });
    };
  }
  const status = document.getElementById("status");
  status.textContent = "Drag across a plot to zoom; double-click it to zoom out."
    + (data.timelines.length ? " The strip above a plot is the mode; point at a mark there to read its event." : "");
  status.hidden = !views.length;
  document.body.dataset.ready = "yes";
}

main();
