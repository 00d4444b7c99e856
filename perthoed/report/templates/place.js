// What is known below one place: the profile, the maps' values, the layers and a well's readings.
const DECILE = 1.2816; // standard deviations from the middle of an 80 % band to its edge
const USUAL_DEPTH = 4000; // the profile goes at least so deep, unless it shows a well
const MARKERS = {
  raw: { marker: "circle", fill_alpha: 0, line_color: "#cc3311" },
  corrected: { marker: "circle", color: "#cc3311" },
  without: { marker: "diamond", fill_color: "#ddcc44", line_color: INK },
  model: { marker: "x", line_color: INK, line_width: 1.5 },
};

class PlaceView {
  constructor(data, values) {
    this.data = data;
    this.values = values;
    this.planes = data.sheets.filter(({ level }) => typeof level === "number");
    this.plot = Bokeh.Plotting.figure({
      x_range: new Bokeh.Range1d(),
      y_range: new Bokeh.Range1d(),
      x_axis_label: "Temperature (°C)",
      y_axis_label: "Depth (m)",
      tools: [],
      toolbar_location: null,
      sizing_mode: "stretch_both",
    });
    plainAxes(this.plot);
    const source = (...names) => new Bokeh.ColumnDataSource({ data: Object.fromEntries(names.map((name) => [name, []])) });
    const fields = (names) => Object.fromEntries(Object.entries(names).map(([key, field]) => [key, { field }]));
    this.strata = source("left", "right", "top", "bottom", "colour");
    this.plot.quad({ source: this.strata, ...fields({ fill_color: "colour" }), line_color: "white" });
    this.profile = source("y", "mean", "low", "high", "lowBefore", "highBefore");
    if (data.isDesign) {
      this.plot.harea({ source: this.profile, ...fields({ x1: "lowBefore", x2: "highBefore" }), fill_color: "#d5d5d5" });
    }
    this.plot.harea({ source: this.profile, ...fields({ x1: "low", x2: "high" }), fill_color: "#9dbbdd" });
    this.plot.line({ source: this.profile, ...fields({ x: "mean" }), line_color: "#22446f", line_width: 1.5 });
    this.readings = source("y", ...Object.keys(MARKERS));
    for (const [name, look] of Object.entries(MARKERS)) {
      this.plot.scatter({ source: this.readings, ...fields({ x: name }), size: 8, ...look });
    }
  }

  show(holder) {
    return Bokeh.Plotting.show(this.plot, holder);
  }

  // `mark` is what was picked there, if anything, and `sheet` is that of the map.
  update(place, mark, sheet, isWhole) {
    const at = (band) => (band ? this.values.at(band.values, place) : NaN);
    const readings = mark?.overlay === "wells" ? this.readingsOf(mark.well) : [];
    const profile = this.planes.map((plane) => ({ y: plane.level, ...this.band(plane, at) }));
    const inside = profile.filter(({ mean }) => !Number.isNaN(mean));
    const layers = this.layersAt(place);
    byId("place-name").textContent = [mark && described(mark), named(place)].filter(Boolean).join(": ");
    byId("outside").hidden = inside.length > 0;
    byId("of-readings").hidden = readings.length === 0;
    this.draw(inside, layers, readings.filter(({ isFlow }) => !isFlow), sheet, isWhole);
    this.listReadings(readings);
    this.listValues(at, sheet);
    fill("layers", ["Layer", "Top (m)", "Base (m)"], layers.map(({ name, colour, top, bottom }) => {
      const swatch = Object.assign(element("span"), { className: "swatch" });
      swatch.style.background = colour;
      return [element("span", swatch, name), formatted(top, "m"), formatted(bottom, "m")];
    }));
  }

  band({ bands }, at) {
    const mean = at(bands.mean);
    const [before, after] = [bands.std_before, bands.std_after].map((std) => DECILE * at(std));
    const [low, high] = this.data.isDesign ? [mean - after, mean + after] : [at(bands.q10), at(bands.q90)];
    return { mean, low, high, lowBefore: mean - before, highBefore: mean + before };
  }

  layersAt(place) {
    const bases = this.data.layers.map(({ base }) => this.values.at(base, place));
    return this.data.layers
      .map((layer, index) => ({ ...layer, top: bases[index - 1] ?? 0, bottom: bases[index] }))
      .filter(({ top, bottom }) => bottom > top);
  }

  readingsOf(well) {
    const { starts, readings } = this.data.wells;
    return Array.from({ length: starts[well + 1] - starts[well] }, (_, index) => {
      const entries = Object.entries(readings).map(([name, packed]) => [name, this.values.all(packed)[starts[well] + index]]);
      return Object.fromEntries(entries);
    });
  }

  // Unless the whole column is wanted, this ends just below the well or the maps.
  draw(profile, layers, readings, sheet, isWhole) {
    const mapped = this.planes.filter((plane) => plane.isFile || plane === sheet).map(({ level }) => level);
    const wanted = readings.length ? readings.at(-1).depth : Math.max(USUAL_DEPTH, ...mapped);
    const last = profile.findIndex(({ y }) => y > 1.1 * wanted);
    const shown = isWhole || last < 0 ? profile : profile.slice(0, last + 1);
    this.profile.data = columnsOf(shown, this.profile);
    this.readings.data = columnsOf(readings.map((each) => ({ y: each.depth, ...each })), this.readings);

    const temperatures = [this.profile, this.readings]
      .flatMap(({ data: { y, ...columns } }) => Object.values(columns).flat())
      .filter(Number.isFinite)
      .sort((a, b) => a - b);
    const [low, high] = [temperatures[0] ?? 0, temperatures.at(-1) ?? 100];
    const margin = 0.04 * (high - low || 1);
    const deepest = Math.max(shown.at(-1)?.y ?? 0, readings.at(-1)?.depth ?? 0) || 1000;
    this.plot.x_range.setv({ start: low - 3 * margin, end: high + margin });
    this.plot.y_range.setv({ start: 1.02 * deepest, end: 0 });
    const strip = { left: low - 3 * margin, right: low - margin };
    this.strata.data = columnsOf(layers.map((layer) => ({ ...layer, ...strip })), this.strata);
  }

  listReadings(readings) {
    const { kinds, readings: present } = this.data.wells;
    const columns = {
      "Depth (m)": ({ depth }) => formatted(depth, "m"),
      Raw: ({ raw }) => formatted(raw),
      Corrected: ({ corrected }) => formatted(corrected),
      Model: present.model && (({ model }) => formatted(model)),
      Misfit: present.model && (({ corrected, model }) => formatted(corrected - model)),
      "Without this well": present.without && (({ without }) => formatted(without)),
      "Its misfit": present.without && (({ corrected, without }) => formatted(corrected - without)),
      Kind: kinds.some(Boolean) && (({ kind, isFlow }) => (isFlow ? "heat flow, mW/m²" : kinds[kind])),
    };
    const titles = Object.keys(columns).filter((title) => columns[title]);
    fill("readings", titles, readings.map((each) => titles.map((title) => columns[title](each))));
  }

  listValues(at, chosen) {
    const sheets = this.data.sheets.filter((sheet) => sheet.isFile || sheet === chosen);
    const chances = this.planes[0]?.chances.map(({ title }) => title) ?? [];
    const cell = (band) => (Number.isNaN(at(band)) ? "–" : withUnit(at(band), band.unit));
    const rows = sheets.map(({ title, bands, chances: own }) => {
      if (this.data.isDesign) return [title, cell(bands.mean), cell(bands.std_before), cell(bands.std_after)];
      const span = [bands.q10, bands.q90].map((band) => formatted(at(band), band.unit)).join(" to ");
      return [title, cell(bands.mean ?? bands.q50), cell(bands.std), span === "– to –" ? "–" : span, ...chances.map((_, index) => cell(own[index]))];
    });
    const headings = this.data.isDesign ? ["Std before", "Std after"] : ["Std", "80 % band", ...chances];
    fill("values", ["At this place", "Expected", ...headings], rows);
  }
}

function described({ overlay, name, depth, replaces }) {
  if (overlay === "wells") return `Well ${name}`;
  const what = { boreholes: `Borehole ${name}`, targets: `Target ${name}`, alternatives: `In place of ${replaces}` }[overlay];
  return `${what}, ${withUnit(depth, "m")} deep`;
}

function columnsOf(rows, source) {
  return Object.fromEntries(source.columns().map((name) => [name, rows.map((row) => row[name] ?? NaN)]));
}

function fill(id, headings, rows) {
  const hasValues = (_, column) => rows.some((row) => row[column] !== "–");
  const kept = headings.map(hasValues);
  const line = (tag, cells) => element("tr", ...cells.filter((_, column) => kept[column]).map((cell) => element(tag, cell)));
  byId(id).replaceChildren(...(rows.length ? [line("th", headings), ...rows.map((row) => line("td", row))] : []));
}
