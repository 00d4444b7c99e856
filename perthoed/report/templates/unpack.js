// Reads what report/packing.py packed, and finds values at a place.
const MISSING = -(2 ** 29);

async function inflate(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

class Values {
  constructor(data, bytes) {
    this.bounds = data.bounds;
    [this.rows, this.cells] = data.shape;
    this.cellSize = [this.cells, this.rows].map((count, axis) => {
      const [low, high] = data.bounds[axis];
      return (high - low) / count;
    });
    this.bytes = bytes;
    this.unpacked = new Map();
  }

  all(packed) {
    if (!this.unpacked.has(packed)) this.unpacked.set(packed, this.unpack(packed));
    return this.unpacked.get(packed);
  }

  unpack({ start, count, step }) {
    const { bytes } = this;
    const size = bytes.length / 4;
    const values = new Float64Array(count);
    let whole = 0;
    for (let index = 0; index < count; index++) {
      const at = start + index;
      whole += bytes[at] | (bytes[at + size] << 8) | (bytes[at + 2 * size] << 16) | (bytes[at + 3 * size] << 24);
      values[index] = whole === MISSING ? NaN : whole * step;
    }
    return values;
  }

  // Returns the value of the cell that holds a place, as a GIS reads it from the GeoTIFF.
  at(packed, place) {
    const [cell, row] = [this.cells, this.rows].map((count, axis) => {
      const position = (place[axis] - this.bounds[axis][0]) / this.cellSize[axis];
      if (position < 0 || position > count + 1e-6) return NaN;
      return Math.floor(Math.min(Math.floor(position), count - 1) / packed.stride);
    });
    return this.all(packed)[row * packed.width + cell] ?? NaN;
  }
}

function formatted(value, unit) {
  if (Number.isNaN(value)) return "–";
  const decimals = { m: 0, "%": 0, K: Math.abs(value) < 1 ? 3 : 2 }[unit] ?? 2;
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

function withUnit(value, unit) {
  return Number.isNaN(value) ? "no value" : `${formatted(value, unit)} ${unit}`;
}

function named([x, y]) {
  return `x ${formatted(x, "m")} m, y ${formatted(y, "m")} m`;
}

// Strings become text nodes, so that no name from a user's file is ever read as markup.
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const byId = (id) => document.getElementById(id);
