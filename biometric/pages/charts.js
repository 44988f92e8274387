// Line charts and the histogram of strangers' scores, as SVG.

const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low || 1)) * (to - from);
const extent = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);

function ticks([low, high], most) {
  const rough = (high - low || 1) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough), first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => +((first + k) * step).toPrecision(6));
}

function frame(caption, width, span, x, ...marks) {
  const axis = ticks(span, width / 55).map((tick) => svg("text", { x: x(tick), y: 126, "text-anchor": "middle" }, tick));
  const base = svg("line", { x1: x(span[0]), x2: x(span[1]), y1: 112, y2: 112 });
  const picture = svg("svg", { viewBox: `0 0 ${width} 130`, role: "img", "aria-label": caption }, base, axis, ...marks);
  return html("figure", {}, html("figcaption", {}, caption), picture);
}

function lineChart(title, { unit, span, lines, marks = [] }, faults = []) {
  const range = extent(lines.flat()), x = scale(span, 38, 272), y = scale(range, 110, 6);
  const levels = ticks(range, 4).map((tick) => svg("text", { x: 33, y: y(tick) + 4, "text-anchor": "end" }, tick));
  const rules = marks.map((mark) => svg("line", { class: "mark", x1: x(mark), x2: x(mark), y1: 4, y2: 112 }));
  const shaded = faults.map(([from, to]) => svg("rect", { class: "fault", x: x(from), width: x(to) - x(from), y: 4, height: 108 }));
  const curves = lines.map((line, number) => {
    const along = scale([0, line.length - 1], 38, 272);
    const points = line.map((value, k) => `${along(k).toFixed(1)},${y(value).toFixed(1)}`).join(" ");
    return svg("polyline", { class: `line${number % 4}`, points });
  });
  return frame(`${title}: µV over ${unit}`, 280, span, x, levels, rules, shaded, curves);
}

function scoreChart({ counts, edges }, score, threshold) {
  const marked = Object.entries({ threshold, score }).filter(([, value]) => value != null);
  const span = extent([...edges, ...marked.map(([, value]) => value)]);
  const x = scale(span, 55, 380), height = scale([0, Math.max(...counts)], 0, 80);
  const bars = counts.map((count, k) =>
    svg("rect", { x: x(edges[k]), width: x(edges[k + 1]) - x(edges[k]), y: 112 - height(count), height: height(count) }));
  const rules = marked.sort((a, b) => a[1] - b[1]).flatMap(([name, value], right) => [
    svg("line", { class: name, x1: x(value), x2: x(value), y1: 8, y2: 112 }),
    svg("text", { x: x(value) + (right ? 5 : -5), y: 18, "text-anchor": right ? "start" : "end" }, name),
  ]);
  const total = counts.reduce((sum, count) => sum + count).toLocaleString();
  return frame(`This score against ${total} strangers' scores`, 440, span, x, bars, rules);
}

// The bounds follow the noise, so each look has its own.
function evidenceChart(looks) {
  const span = [0, Math.max(10, looks.at(-1).blocks + 1)], x = scale(span, 38, 385);
  const range = extent(looks.flatMap((look) => [look.score, look.threshold, look.reject_below]).filter((value) => value != null));
  const y = scale(range, 104, 8), point = (blocks, value) => `${x(blocks).toFixed(1)},${y(value).toFixed(1)}`;
  const levels = ticks(range, 5).map((tick) => svg("text", { x: 33, y: y(tick) + 4, "text-anchor": "end" }, tick));
  const bounds = Object.entries({ accept: "threshold", reject: "reject_below" }).flatMap(([name, key]) => {
    const known = looks.filter((look) => look[key] != null);
    if (!known.length) return [];
    const last = known.at(-1)[key];
    const points = [point(0, known[0][key]), ...known.map((look) => point(look.blocks, look[key])), point(span[1], last)];
    return [svg("polyline", { class: `bound ${name}`, points: points.join(" ") }), svg("text", { x: 390, y: y(last) + 4 }, name)];
  });
  const course = svg("polyline", { class: "course", points: looks.map((look) => point(look.blocks, look.score)).join(" ") });
  const dots = looks.map((look) => svg("circle", { cx: x(look.blocks), cy: y(look.score), r: 2.5 }));
  return frame("The evidence after each block, between its bounds", 440, span, x, levels, bounds, course, dots);
}
