// Draws `model` on a 2D canvas, far facets before near ones, so it needs no WebGL.
const canvas = document.getElementById("view");
const pen = canvas.getContext("2d");
const [xs, ys, zs] = model.extent;
const middle = model.extent.map(([low, high]) => (low + high) / 2);
const size = Math.hypot(xs[1] - xs[0], ys[1] - ys[0], (zs[1] - zs[0]) * model.stretch);
let turn = -0.55;
let tilt = 0.45;

// Returns the position on the canvas, and the distance from the viewer.
function project([x, y, z]) {
  const [east, north, up] = [x - middle[0], y - middle[1], (z - middle[2]) * model.stretch];
  const right = east * Math.cos(turn) - north * Math.sin(turn);
  const away = east * Math.sin(turn) + north * Math.cos(turn);
  const scale = canvas.height / size * 1.05;
  return [
    canvas.width / 2 + scale * right,
    canvas.height / 2 - scale * (up * Math.cos(tilt) + away * Math.sin(tilt)),
    away * Math.cos(tilt) - up * Math.sin(tilt),
  ];
}

const facets = model.bases.flatMap((heights, layer) => {
  const last = heights.length - 1;
  const node = (i, j) => [xs[0] + (xs[1] - xs[0]) * i / last, ys[0] + (ys[1] - ys[0]) * j / last, heights[i][j]];
  const found = [];
  for (let i = 0; i < last; i++) {
    for (let j = 0; j < last; j++) {
      const corners = [node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)];
      if (corners.every((corner) => corner[2] !== null)) found.push({ corners, colour: model.colours[layer] });
    }
  }
  return found;
});

function trace(points, colour, width) {
  pen.beginPath();
  points.forEach(([x, y]) => pen.lineTo(x, y));
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function write(text, point, lift, font) {
  const [x, y] = project(point);
  Object.assign(pen, { font, textAlign: "center", lineWidth: 5, strokeStyle: "white", fillStyle: "#1a1a1a" });
  pen.strokeText(text, x, y - lift);
  pen.fillText(text, x, y - lift);
}

function drawAxes() {
  for (const a of [0, 1]) {
    for (const b of [0, 1]) {
      trace(xs.map((x) => project([x, ys[a], zs[b]])), "#999", 1);
      trace(ys.map((y) => project([xs[a], y, zs[b]])), "#999", 1);
      trace(zs.map((z) => project([xs[a], ys[b], z])), "#999", 1);
    }
  }
  // Each axis is labelled along its nearest edge.
  const [x, y] = [Math.sin(turn) < 0 ? 1 : 0, Math.cos(turn) < 0 ? 1 : 0];
  const span = (name, ends) => `${name} ${ends.map((end) => +(end / 1000).toPrecision(4)).join(" to ")} km`;
  write(span("Easting", xs), [middle[0], ys[y], zs[0]], -44, "20px sans-serif");
  write(span("Northing", ys), [xs[x], middle[1], zs[0]], -44, "20px sans-serif");
  write(span("Elevation", zs), [xs[1 - x], ys[y], middle[2]], 0, "20px sans-serif");
  pen.textAlign = "left";
  if (model.stretch > 1) pen.fillText(`Vertical exaggeration ${model.stretch}×`, 16, 32);
}

function draw() {
  pen.clearRect(0, 0, canvas.width, canvas.height);
  const placed = facets.map(({ corners, colour }) => ({ points: corners.map(project), colour }));
  const distance = ({ points }) => points[0][2] + points[2][2];
  for (const { points, colour } of placed.sort((a, b) => distance(b) - distance(a))) {
    trace([...points, points[0]], "#00000040", 1.2);
    pen.fillStyle = colour + "e6";
    pen.fill();
  }
  drawAxes();
  for (const [wells, colour, width] of [[model.existing, "#777", 2], [model.boreholes, "#1a1a1a", 4]]) {
    for (const [x, y, z, depth] of wells) {
      const [foot, head] = [project([x, y, z]), project([x, y, z + depth])];
      trace([foot, head], colour, width);
      pen.beginPath();
      pen.arc(foot[0], foot[1], width + 1, 0, 2 * Math.PI);
      pen.fillStyle = colour;
      pen.fill();
    }
  }
  for (const [x, y, z, text] of model.labels) write(text, [x, y, z], 12, "bold 22px sans-serif");
}

function rotate(right, down) {
  turn += right;
  tilt = Math.min(Math.max(tilt + down, -0.3), Math.PI / 2);
  draw();
}

let grabbed = null;
canvas.addEventListener("pointerdown", (event) => { grabbed = event; });
window.addEventListener("pointerup", () => { grabbed = null; });
window.addEventListener("pointermove", (event) => {
  if (!grabbed) return;
  rotate((event.clientX - grabbed.clientX) / 200, (event.clientY - grabbed.clientY) / 200);
  grabbed = event;
});
canvas.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (!step) return;
  event.preventDefault();
  rotate(step[0] / 10, step[1] / 10);
});
draw();
